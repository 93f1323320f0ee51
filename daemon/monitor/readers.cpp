#include "monitor/readers.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/process.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/memory_cgroup.hpp"
#include "common/text_file.hpp"

namespace pagecast {
namespace {

Reader memory_of(const MemoryCgroup& cgroup) {
  const std::optional<MemoryCgroup> tightest = cgroup.tightest_ancestor();
  if (!tightest)
    return {machine_memory(), number_after(read_text("/proc/meminfo").value_or(""), "MemAvailable:") * kKiB};
  const uint64_t usage = MemoryCgroup::read_usage(tightest->open_usage()).value_or(0);
  const bool shared = (MemoryCgroup::of().directory() + '/').starts_with(tightest->directory() + '/');
  const uint64_t own = shared ? number_after(read_process_file(getpid(), "status"), "RssAnon:") * kKiB : 0;
  const uint64_t taken = usage - std::min(usage, tightest->cached_bytes() + own);
  const uint64_t limit = tightest->limit();
  return {.memory = limit, .cache_room = limit - std::min(limit, taken), .limited = true, .watcher = own};
}

/// Returns nothing if the process has ended, or may not be examined.
std::optional<bool> takes_shim(pid_t process) {
  using namespace std::string_view_literals;
  // Go makes its own system calls. Its linker puts a note of this type and name near the start of a program.
  constexpr std::string_view kGoNote = "\4\0\0\0Go\0\0"sv;
  const UniqueFd program(open(("/proc/" + std::to_string(process) + "/exe").c_str(), O_RDONLY | O_CLOEXEC));
  const std::string mappings = read_process_file(process, "maps");
  std::string start(8 * kKiB, '\0');
  struct stat status {};
  if (mappings.empty() || program.get() < 0 || fstat(program.get(), &status) != 0 ||
      read(program.get(), start.data(), start.size()) < 0)
    return {};
  return mappings.find("/libc.so.6") != std::string::npos && start.find(kGoNote) == std::string::npos &&
         (status.st_mode & (S_ISUID | S_ISGID)) == 0;
}

/// Returns false if the process has ended, or has left the cgroup in which it was seen.
bool look_at(const Observation& read, Reader& reader) {
  const auto process = static_cast<pid_t>(read.process);
  const MemoryCgroup cgroup = MemoryCgroup::of(process);
  // A cgroup's id is the number of its inode. In a container, the cgroup may be out of sight.
  struct stat status {};
  if (stat(cgroup.directory().c_str(), &status) == 0 ? static_cast<uint32_t>(status.st_ino) != read.cgroup
                                                     : process_of_thread(process) == 0)
    return false;
  const bool shimmed = takes_shim(process).value_or(reader.takes_shim);
  reader = memory_of(cgroup);
  reader.takes_shim = shimmed;
  return true;
}

}  // namespace

void Readers::observe(std::span<const Observation> observations) {
  constexpr size_t kMostCgroups = 1024;
  constexpr uint64_t kMostPagesBetweenLooks = 1 << 18;
  for (const Observation& read : observations) {
    if (!read.is_file_request() || read.write || read.process == 0) continue;
    if (cgroups_.size() == kMostCgroups && !cgroups_.contains(read.cgroup))
      cgroups_.erase(
          std::ranges::min_element(cgroups_, {}, [](const auto& each) { return each.second.pages; }));
    Cgroup& cgroup = cgroups_[read.cgroup];
    cgroup.pages += read.pages.count;
    if (cgroup.pages < cgroup.next_look || cgroup.missed == read.process) continue;
    if (look_at(read, cgroup.reader)) {
      cgroup.next_look = cgroup.pages + std::min(cgroup.pages + 1, kMostPagesBetweenLooks);
    } else {
      cgroup.missed = read.process;
    }
  }
}

Reader Readers::busiest() const {
  const auto most =
      std::ranges::max_element(cgroups_, {}, [](const auto& each) { return each.second.pages; });
  return most != cgroups_.end() && most->second.reader.memory > 0 ? most->second.reader
                                                                  : memory_of(MemoryCgroup::of());
}

}  // namespace pagecast
