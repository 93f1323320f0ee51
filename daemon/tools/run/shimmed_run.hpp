#pragma once

#include <string>
#include <vector>

namespace pagecast {

struct RunOptions {
  std::vector<std::string> program;
  /// With any of these, or if no daemon is running, the program gets one of its own.
  std::vector<std::string> serve_flags;
  /// These three repeat what `serve_flags` tell the daemon, because `run` must act on them itself.
  bool has_pin_rules = false;      ///< --pin was given
  bool has_relaxed_rules = false;  ///< --relaxed was given
  bool reserves_memory = false;    ///< --reserve was given
  /// `auto` or `always`; if empty, the environment decides.
  std::string engage;
  bool quiet = false;
  bool json = false;
};

/// Returns the text, or throws UsageError if it is no setting of `--engage`.
std::string parse_engage(const std::string& text);

/// Does `pagecast run`: runs the program to its end, prints the closing line, and returns the program's
/// status. If a signal ended the program, it ends this process too.
int run_with_shim(const RunOptions& options);

}  // namespace pagecast
