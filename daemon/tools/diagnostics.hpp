#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// The result of one check of `pagecast doctor`.
struct Finding {
  enum class Level {
    ok,
    warning,  ///< something is slower or left out
    failure,  ///< something gives wrong answers
  };

  std::string subject;
  Level level = Level::ok;
  std::string detail;
  std::string remedy;  ///< what the user can do; empty if the level is ok
};

/// Checks what the managed cache needs: the kernel, io_uring, limits, and the file system of `directory`,
/// where it makes and removes a scratch file. It also reports whether a daemon answers.
std::vector<Finding> check_cache(const std::string& directory);

/// Checks what the probes need. If they can be loaded, it has a child read a scratch file in `directory`, and
/// compares what the probes report with what the child did.
std::vector<Finding> check_probes(const std::string& directory);

}  // namespace pagecast
