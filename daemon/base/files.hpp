#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Throws an error that names the path.
UniqueFd open_file(const std::string& path, int flags, mode_t mode = 0644);

/// Throws "cannot write `name`: ..." on failure.
void write_all(int fd, std::string_view bytes, const std::string& name);

/// From the descriptor's position to the end.
std::string read_all(int fd, const std::string& name);

/// For small files such as those in /proc. Nothing if the file cannot be opened.
std::optional<std::string> read_text(const std::string& path);

/// The path of an open file, or an empty one.
std::string path_behind(int fd);

/// Writes out a file's dirty pages and asks the kernel to forget all of them.
void drop_from_kernel_cache(int fd);

/// A new directory with a unique name, removed with all it holds when this goes out of scope.
class ScratchDirectory {
 public:
  explicit ScratchDirectory(const std::filesystem::path& parent);
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory();

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
};

}  // namespace pagecast
