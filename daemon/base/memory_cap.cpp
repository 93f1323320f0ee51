#include "base/memory_cap.hpp"

#include <fcntl.h>

#include <cstdlib>

#include "base/files.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

void write_setting(const std::string& path, uint64_t value) {
  write_all(open_file(path, O_WRONLY).get(), std::to_string(value), path);
}

}  // namespace

MemoryCap::MemoryCap(uint64_t bytes) {
  const MemoryCgroup own = MemoryCgroup::of();
  directory_ = own.directory() + "/pagecast.XXXXXX";
  if (mkdtemp(directory_.data()) == nullptr) throw_errno("cannot make a memory cgroup");
  try {
    write_setting(directory_ + '/' + own.limit_file(), bytes);
  } catch (const std::system_error& error) {
    rmdir(directory_.c_str());
    throw_errno("cannot limit the memory of a new cgroup", error.code().value());
  }
}

MemoryCap::~MemoryCap() { rmdir(directory_.c_str()); }

void MemoryCap::enter() const { write_setting(directory_ + "/cgroup.procs", getpid()); }

}  // namespace pagecast
