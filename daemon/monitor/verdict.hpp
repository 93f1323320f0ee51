#pragma once

#include <string>
#include <vector>

#include "capture/target.hpp"
#include "monitor/advice.hpp"

namespace pagecast {

/// What `attach` tells the user at the end.
struct Verdict {
  uint64_t memory = 0;  ///< the bytes that the workload may use
  /// Sentences on where the time went, how the kernel's cache did, and what more memory would save.
  std::vector<std::string> findings;
  Advice advice;
  std::string advice_text;           ///< what to do, why, and the gain to expect; or why nothing will help
  std::vector<std::string> command;  ///< the words of the command to run, if the advice is one

  /// Returns the command as one would type it.
  std::string command_line() const;
};

/// Puts the measurements and the advice into words. `target` and `program` are what `attach` was given, and
/// go into the command. Where `run` is advised for a program that was already running, the word PROGRAM
/// stands for it.
Verdict make_verdict(const Monitor& monitor, const Circumstances& circumstances, const Advice& advice,
                     const Target& target, const std::vector<std::string>& program);

}  // namespace pagecast
