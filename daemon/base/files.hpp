#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/text_file.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Opens a file with O_CLOEXEC added to `flags`. Throws a std::system_error that names the path.
UniqueFd open_file(const std::string& path, int flags, mode_t mode = 0644);

/// Writes all the bytes, going on after short writes and signals. Throws a std::system_error that says
/// "cannot write `name`"; some of the bytes may have been written by then.
void write_all(int fd, std::string_view bytes, const std::string& name);

/// Replaces a file atomically by one with mode 0600. With `syncs`, its content is on the device first. Any
/// number of processes may do so at once. Throws std::system_error.
void replace_privately(const std::string& path, std::string_view bytes, bool syncs);

/// Returns the kernel's name for an open file, as /proc shows it, or an empty string if that cannot be read.
std::string path_behind(int fd);

/// Writes out a file's dirty pages, and then advises the kernel to drop all of its pages. Mapped pages may
/// stay. Throws std::system_error if the flush fails.
void drop_from_kernel_cache(int fd);

/// Returns whether nobody but root and this user can change where an absolute path without links leads. In a
/// sticky folder such as /tmp, others can take a name only once it is free.
bool is_safe_from_other_users(const std::filesystem::path& folder, bool trusts_sticky);

/// A new directory with a unique name, removed with all it holds when this goes out of scope.
class ScratchDirectory {
 public:
  /// Makes the directory in `parent`, with mode 0700. Throws std::system_error if it cannot.
  explicit ScratchDirectory(const std::filesystem::path& parent);
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory();

  const std::string& path() const { return path_; }
  /// Returns the path of `name` inside the directory.
  std::string operator/(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
};

}  // namespace pagecast
