#pragma once

#include <string>
#include <vector>

#include "capture/target.hpp"
#include "monitor/advice.hpp"

namespace pagecast {

/// A remedy in words.
struct Suggestion {
  Remedy remedy;
  std::string text;                  ///< what to do, why, and the gain to expect; or why nothing will help
  std::vector<std::string> command;  ///< the words of the command to run, if it is one

  /// Returns the command as one would type it.
  std::string command_line() const;
};

/// What `attach` tells the user at the end.
struct Verdict {
  uint64_t memory = 0;  ///< the bytes that the workload may use
  Suggestion advice;
  std::vector<Suggestion> others;
  Bottleneck bottleneck;
  /// Sentences on where the time went, the bottleneck, the kernel's cache and the memory.
  std::vector<std::string> findings;
};

/// What the words need besides the measurements.
struct Subject {
  Target target;  ///< these two are what `attach` was given
  std::vector<std::string> program;
  std::function<std::string(uint32_t)> process_name;
};

/// Puts the measurements and the advice into words. Where a command is advised for a program that was already
/// running, the word PROGRAM stands for it.
Verdict make_verdict(const Monitor& monitor, const Circumstances& circumstances, const Advice& advice,
                     const Subject& subject);

}  // namespace pagecast
