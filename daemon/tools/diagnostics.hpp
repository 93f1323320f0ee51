#pragma once

#include <string>
#include <vector>

namespace pagecast {

struct Finding {
  enum class Level {
    ok,
    warning,  ///< something is slower or left out
    failure,  ///< something gives wrong answers
  };

  std::string subject;
  Level level = Level::ok;
  std::string detail;
  std::string remedy;
};

/// Tries what the daemon needs, with a scratch file in `directory`.
std::vector<Finding> check_cache(const std::string& directory);

/// Loads the probes, and compares what they see of a child process with what it did.
std::vector<Finding> check_probes(const std::string& directory);

}  // namespace pagecast
