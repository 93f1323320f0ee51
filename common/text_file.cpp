#include "common/text_file.hpp"

#include <fcntl.h>

#include <array>
#include <cstdlib>

#include "common/error.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

std::string read_all(int fd, const std::string& name) {
  std::string text;
  std::array<char, 16384> buffer{};
  while (const ssize_t size = TEMP_FAILURE_RETRY(read(fd, buffer.data(), buffer.size()))) {
    if (size < 0) throw_errno("cannot read " + name);
    text.append(buffer.data(), size);
  }
  return text;
}

std::optional<std::string> read_text(const std::string& path) {
  const UniqueFd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!fd) return {};
  return read_all(fd.get(), path);
}

uint64_t number_after(const std::string& text, const std::string& key) {
  const size_t at = text.find(key);
  return at == std::string::npos ? 0 : std::strtoull(text.c_str() + at + key.size(), nullptr, 10);
}

}  // namespace pagecast
