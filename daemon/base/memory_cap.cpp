#include "base/memory_cap.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstdlib>

#include "base/files.hpp"
#include "base/user_scope.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

void write_setting(const std::string& path, uint64_t value) {
  write_all(open_file(path, O_WRONLY).get(), std::to_string(value), path);
}

/// In version 2, a cgroup that holds processes cannot limit the memory of its children. So this returns the
/// nearest ancestor that can, if this user may move processes there.
std::optional<std::string> find_parent_for_cap(uint64_t bytes) {
  const MemoryCgroup own = MemoryCgroup::of();
  if (own.is_version_1()) return own.directory();
  for (std::optional<MemoryCgroup> each = own; each; each = each->parent()) {
    const std::string& path = each->directory();
    if (read_text(path + "/cgroup.subtree_control").value_or("").find("memory") != std::string::npos) {
      const bool is_ours =
          access(path.c_str(), W_OK) == 0 && access((path + "/cgroup.procs").c_str(), W_OK) == 0;
      return is_ours ? std::optional(path) : std::nullopt;
    }
    if (each->limit() < std::min(bytes, machine_memory()))
      throw_errno("a new memory cgroup would escape the lower limit of " + path, EPERM);
  }
  return {};
}

}  // namespace

MemoryCap::MemoryCap(uint64_t bytes) {
  std::optional<std::string> parent = find_parent_for_cap(bytes);
  if (!parent && enter_user_scope()) parent = find_parent_for_cap(bytes);
  if (!parent) throw_errno("this user has no cgroup with the memory controller", EACCES);
  directory_ = *parent + "/pagecast.XXXXXX";
  if (mkdtemp(directory_.data()) == nullptr) throw_errno("cannot make a memory cgroup");
  try {
    write_setting(directory_ + '/' + MemoryCgroup::of().limit_file(), bytes);
  } catch (const std::system_error& error) {
    rmdir(directory_.c_str());
    throw_errno("cannot limit the memory of a new cgroup", error.code().value());
  }
}

MemoryCap::~MemoryCap() { rmdir(directory_.c_str()); }

void MemoryCap::enter() const { write_setting(directory_ + "/cgroup.procs", getpid()); }

}  // namespace pagecast
