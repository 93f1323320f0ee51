#pragma once

#include <functional>
#include <string>
#include <vector>

#include "scout/rules.hpp"

namespace pagecast {
namespace protocol {
struct ReadFeed;
}

/// What `pagecast run` was asked to do.
struct RunOptions {
  std::vector<std::string> program;
  /// Arguments for `pagecast serve`. With any, or if no daemon is running, the program gets a private daemon.
  std::vector<std::string> serve_flags;
  /// These three repeat what `serve_flags` tell the daemon, because `run` must act on them itself.
  bool has_pin_rules = false;      ///< --pin was given
  bool has_relaxed_rules = false;  ///< --relaxed was given
  bool reserves_memory = false;    ///< --reserve was given
  /// `auto` or `always`; if empty, the environment decides.
  std::string engage;
  /// If set, the shim publishes the program's reads, and this runs in a child process until the program ends.
  std::function<void(protocol::ReadFeed&)> follow_reads;
  ScoutRules scout_rules;
  bool uses_profile = true;
  std::string profile;  ///< its name, or empty for the command's own
  bool quiet = false;
  bool json = false;
};

/// Returns `text` if it is "auto" or "always", and throws UsageError otherwise.
std::string parse_engage(const std::string& text);

/// Runs the program under the shim, prints the closing line to standard error, and returns the program's exit
/// status. If a signal killed the program, this process kills itself with the same signal.
///
/// It takes over the process's signals, environment and inherited descriptors, so call it once, from a
/// process that has no other thread. Requires that `options.program` is not empty.
int run_with_shim(const RunOptions& options);

}  // namespace pagecast
