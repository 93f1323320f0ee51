#include "support/programs.hpp"

#include <fcntl.h>

#include <cstdlib>

#include "base/files.hpp"
#include "base/process.hpp"

namespace pagecast::test {

Finished run(const std::vector<std::string>& command, const std::string& input) {
  const ScratchDirectory scratch(std::filesystem::temp_directory_path());
  write_text(scratch / "in", input);
  ChildProcess child([&]() -> int {
    dup2(open_file(scratch / "in", O_RDONLY).get(), STDIN_FILENO);
    dup2(open_file(scratch / "out", O_WRONLY | O_CREAT).get(), STDOUT_FILENO);
    dup2(open_file(scratch / "err", O_WRONLY | O_CREAT).get(), STDERR_FILENO);
    execute(command);
  });
  const int status = child.wait();
  return {status, read_text(scratch / "out").value_or(""), read_text(scratch / "err").value_or("")};
}

Finished run_pagecast(std::vector<std::string> arguments, const std::string& input) {
  arguments.insert(arguments.begin(), kProgram);
  return run(arguments, input);
}

void write_text(const std::string& path, const std::string& text) {
  write_all(open_file(path, O_WRONLY | O_CREAT | O_TRUNC).get(), text, path);
}

std::optional<std::string> public_trace(const std::string& name) {
  const char* folder = std::getenv("PAGECAST_TRACES");
  std::string path =
      std::string(folder != nullptr ? folder : PAGECAST_SOURCE_DIR "/../shared/traces") + '/' + name;
  if (!std::filesystem::exists(path)) return {};
  return path;
}

}  // namespace pagecast::test
