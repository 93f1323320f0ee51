#include "base/memory_cap.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "base/files.hpp"
#include "base/process.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

struct MemoryCgroup {
  std::string mount = "/sys/fs/cgroup";
  std::string path;
  std::string limit_file = "/memory.max";
  std::string usage_file = "/memory.current";
  std::string prefix;  ///< of the statistics that include its descendants
};

MemoryCgroup cgroup_of(pid_t pid) {
  MemoryCgroup group;
  for (const std::string& line : split(read_process_file(pid == 0 ? getpid() : pid, "cgroup"), '\n')) {
    const std::string version_1 = ":memory:";
    if (const size_t at = line.find(version_1); at != std::string::npos) {
      return {group.mount + "/memory", line.substr(at + version_1.size()), "/memory.limit_in_bytes",
              "/memory.usage_in_bytes", "total_"};
    }
    if (line.starts_with("0::")) group.path = line.substr(3);
  }
  return group;
}

uint64_t machine_memory() { return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE); }

/// 0 if it is not there.
uint64_t number_after(const std::string& text, const std::string& key) {
  const size_t at = text.find(key);
  return at == std::string::npos ? 0 : std::strtoull(text.c_str() + at + key.size(), nullptr, 10);
}

std::optional<uint64_t> number_in(int fd) {
  std::array<char, 32> text{};
  if (pread(fd, text.data(), text.size() - 1, 0) <= 0) return {};
  return std::strtoull(text.data(), nullptr, 10);
}

/// For the group and each above it that has a limit below the machine's memory.
template <typename Visit>
void for_each_limit(const MemoryCgroup& group, const Visit& visit) {
  std::string directory = group.mount;
  for (const std::string& part : split(group.path, '/')) {
    directory += '/' + part;
    const uint64_t limit = number_after(read_text(directory + group.limit_file).value_or(""), "");
    if (limit > 0 && limit < machine_memory()) visit(directory, limit);
  }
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
  uint64_t bytes = machine_memory();
  for_each_limit(cgroup_of(pid),
                 [&](const std::string& /*directory*/, uint64_t limit) { bytes = std::min(bytes, limit); });
  return bytes;
}

Headroom HeadroomGauge::read() {
  if (const auto estimated = estimate()) return *estimated;
  survey();
  return surveyed_;
}

/// From one system call, where a survey takes dozens. It counts all growth as lost, so it errs low.
std::optional<Headroom> HeadroomGauge::estimate() const {
  // The machine and the other cgroups are seen only then.
  constexpr Nanos kSurveyEvery = 250 * kMillisecond;
  const auto used = usage_ && now() - surveyed_at_ < kSurveyEvery ? number_in(usage_.get()) : std::nullopt;
  if (!used) return {};
  const uint64_t grown = *used - std::min(*used, used_);
  // At the limit, programs grow at the cost of the kernel's cache, and the usage does not show it.
  if (grown > surveyed_.bytes / 8 || *used + surveyed_.of / 32 > surveyed_.of) return {};
  // Memory that was freed is worth knowing of.
  if (*used + surveyed_.bytes / 8 < used_) return {};
  return Headroom{surveyed_.bytes - grown, surveyed_.of};
}

void HeadroomGauge::survey() {
  const std::string machine = read_text("/proc/meminfo").value_or("");
  surveyed_ = {machine.empty() ? machine_memory() : number_after(machine, "MemAvailable:") * kKiB,
               machine_memory()};
  surveyed_at_ = now();
  usage_.reset();
  const MemoryCgroup own = cgroup_of(0);
  for_each_limit(own, [&](const std::string& directory, uint64_t limit) {
    UniqueFd usage(open((directory + own.usage_file).c_str(), O_RDONLY | O_CLOEXEC));
    const uint64_t used = number_in(usage.get()).value_or(0);
    const std::string parts = read_text(directory + "/memory.stat").value_or("");
    // The kernel's own cache gives way first.
    const uint64_t cached = number_after(parts, '\n' + own.prefix + "inactive_file ") +
                            number_after(parts, '\n' + own.prefix + "active_file ");
    const uint64_t left = limit + cached - std::min(limit + cached, used);
    if (left >= surveyed_.bytes) return;
    surveyed_ = {left, limit};
    usage_ = std::move(usage);
    used_ = used;
  });
}

}  // namespace pagecast
