#include "base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>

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

void replace_privately(const std::string& path, std::string_view bytes, bool syncs) {
  std::string fresh = path + ".new.XXXXXX";
  const UniqueFd file(mkostemp(fresh.data(), O_CLOEXEC));
  if (!file) throw_errno("cannot write " + path);
  try {
    write_all(file.get(), bytes, path);
    if ((syncs && fsync(file.get()) != 0) || rename(fresh.c_str(), path.c_str()) != 0)
      throw_errno("cannot write " + path);
  } catch (const std::system_error&) {
    unlink(fresh.c_str());
    throw;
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

bool is_safe_from_other_users(const std::filesystem::path& folder, bool trusts_sticky) {
  struct stat root {};
  stat("/", &root);
  for (std::filesystem::path each = folder; each.has_relative_path(); each = each.parent_path()) {
    struct stat status {};
    // In a user namespace, root may have another number.
    if (stat(each.c_str(), &status) != 0 ||
        (status.st_uid != geteuid() && status.st_uid != 0 && status.st_uid != root.st_uid))
      return false;
    const bool others_may_write =
        (status.st_mode & S_IWOTH) != 0 || ((status.st_mode & S_IWGRP) != 0 && status.st_gid != getegid());
    if (others_may_write && !(trusts_sticky && (status.st_mode & S_ISVTX) != 0)) return false;
  }
  return true;
}

ScratchDirectory::ScratchDirectory(const std::filesystem::path& parent) : path_(parent / "pagecast.XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw_errno("cannot make a directory in " + parent.string());
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace pagecast
