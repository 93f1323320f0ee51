#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pagecast::test {

inline constexpr const char* kProgram = PAGECAST_BUILD_DIR "/pagecast";

struct Finished {
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs a program to its end with `input` on its standard input, and returns its status and output.
Finished run(const std::vector<std::string>& command, const std::string& input = "");
Finished run_pagecast(std::vector<std::string> arguments, const std::string& input = "");

void write_text(const std::string& path, const std::string& text);

/// Returns the path of a public trace in PAGECAST_TRACES, or else in ../shared/traces. Returns nothing if it
/// is not there.
std::optional<std::string> public_trace(const std::string& name);

}  // namespace pagecast::test
