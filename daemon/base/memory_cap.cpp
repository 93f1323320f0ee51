#include "base/memory_cap.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/process.hpp"
#include "base/text.hpp"

namespace pagecast {
namespace {

struct MemoryCgroup {
  std::string mount = "/sys/fs/cgroup";
  std::string path;
  std::string limit_file = "/memory.max";
};

MemoryCgroup cgroup_of(pid_t pid) {
  MemoryCgroup group;
  for (const std::string& line : split(read_process_file(pid == 0 ? getpid() : pid, "cgroup"), '\n')) {
    const std::string version_1 = ":memory:";
    if (const size_t at = line.find(version_1); at != std::string::npos) {
      return {group.mount + "/memory", line.substr(at + version_1.size()), "/memory.limit_in_bytes"};
    }
    if (line.starts_with("0::")) group.path = line.substr(3);
  }
  return group;
}

void write_setting(const std::string& path, uint64_t value) {
  write_all(open_file(path, O_WRONLY).get(), std::to_string(value), path);
}

}  // namespace

MemoryCap::MemoryCap(uint64_t bytes) {
  const MemoryCgroup own = cgroup_of(0);
  directory_ = own.mount + own.path + "/pagecast.XXXXXX";
  if (mkdtemp(directory_.data()) == nullptr) throw_errno("cannot make a memory cgroup");
  try {
    write_setting(directory_ + own.limit_file, bytes);
  } catch (const std::system_error& error) {
    rmdir(directory_.c_str());
    throw_errno("cannot limit the memory of a new cgroup", error.code().value());
  }
}

MemoryCap::~MemoryCap() { rmdir(directory_.c_str()); }

void MemoryCap::enter() const { write_setting(directory_ + "/cgroup.procs", getpid()); }

uint64_t available_memory(pid_t pid) {
  uint64_t bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  const MemoryCgroup own = cgroup_of(pid);
  std::string directory = own.mount;
  for (const std::string& part : split(own.path, '/')) {
    directory += '/' + part;
    const std::string limit = read_text(directory + own.limit_file).value_or("max");
    if (const uint64_t value = std::strtoull(limit.c_str(), nullptr, 10); value > 0)
      bytes = std::min(bytes, value);
  }
  return bytes;
}

}  // namespace pagecast
