#include "base/files.hpp"

#include <fcntl.h>

#include <cstdlib>

#include "common/error.hpp"

namespace pagecast {

UniqueFd open_file(const std::string& path, int flags, mode_t mode) {
  UniqueFd fd(open(path.c_str(), flags | O_CLOEXEC, mode));
  if (!fd) throw_errno("cannot open " + path);
  return fd;
}

void write_all(int fd, std::string_view bytes, const std::string& name) {
  while (!bytes.empty()) {
    const ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes.data(), bytes.size()));
    if (written < 0) throw_errno("cannot write " + name);
    bytes.remove_prefix(written);
  }
}

std::string path_behind(int fd) {
  std::error_code unnamed;
  return std::filesystem::read_symlink(path_of_descriptor(fd), unnamed);
}

void drop_from_kernel_cache(int fd) {
  checked(fdatasync(fd), "cannot flush a file");
  posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}

ScratchDirectory::ScratchDirectory(const std::filesystem::path& parent) : path_(parent / "pagecast.XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw_errno("cannot make a directory in " + parent.string());
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace pagecast
