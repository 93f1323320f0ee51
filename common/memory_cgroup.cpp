#include "common/memory_cgroup.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <sstream>
#include <system_error>

#include "common/text_file.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kCgroupMount = "/sys/fs/cgroup";

std::string read_kernel_file(const std::string& directory, const char* name) try {
  return read_text(directory + '/' + name).value_or("");
} catch (const std::system_error&) {
  return "";  // The cgroup or the process went between the open and the read.
}

}  // namespace

MemoryCgroup::MemoryCgroup(std::string directory, bool version_1)
    : directory_(std::move(directory)), version_1_(version_1) {
  if (directory_.ends_with('/')) directory_.pop_back();
}

MemoryCgroup MemoryCgroup::of(pid_t pid) {
  const std::string mount(kCgroupMount);
  std::string unified;
  std::istringstream lines(read_kernel_file("/proc/" + std::to_string(pid == 0 ? getpid() : pid), "cgroup"));
  for (std::string line; std::getline(lines, line);) {
    const std::string controller = ":memory:";
    if (const size_t at = line.find(controller); at != std::string::npos)
      return {mount + "/memory" + line.substr(at + controller.size()), true};
    if (line.starts_with("0::")) unified = line.substr(3);
  }
  MemoryCgroup cgroup(mount + unified, false);
  for (auto above = cgroup.parent();
       above && read_kernel_file(cgroup.directory_, "cgroup.type") == "threaded\n"; above = above->parent())
    cgroup = *above;
  return cgroup;
}

std::optional<MemoryCgroup> MemoryCgroup::parent() const {
  if (directory_.size() <= kCgroupMount.size()) return {};
  return MemoryCgroup(directory_.substr(0, directory_.rfind('/')), version_1_);
}

uint64_t MemoryCgroup::limit() const {
  uint64_t least = machine_memory();
  for (const char* name : {limit_file(), "memory.high"}) {
    if (const uint64_t bytes = number_after(read_kernel_file(directory_, name), ""); bytes > 0)
      least = std::min(least, bytes);
  }
  return least;
}

std::vector<MemoryCgroup> MemoryCgroup::limited_ancestors() const {
  std::vector<MemoryCgroup> limited;
  for (std::optional<MemoryCgroup> each = *this; each; each = each->parent()) {
    if (each->limit() < machine_memory()) limited.push_back(*each);
  }
  return limited;
}

std::optional<MemoryCgroup> MemoryCgroup::tightest_ancestor() const {
  const std::vector<MemoryCgroup> limited = limited_ancestors();
  if (limited.empty()) return {};
  return *std::ranges::min_element(limited, {}, &MemoryCgroup::limit);
}

UniqueFd MemoryCgroup::open_usage() const {
  const std::string path = directory_ + (version_1_ ? "/memory.usage_in_bytes" : "/memory.current");
  return UniqueFd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

std::optional<uint64_t> MemoryCgroup::read_usage(const UniqueFd& usage) {
  std::array<char, 32> text{};
  if (pread(usage.get(), text.data(), text.size() - 1, 0) <= 0) return {};
  return std::strtoull(text.data(), nullptr, 10);
}

uint64_t MemoryCgroup::cached_bytes() const {
  const std::string parts = read_kernel_file(directory_, "memory.stat");
  // Version 1 counts descendants only under these names.
  const std::string prefix = version_1_ ? "\ntotal_" : "\n";
  return number_after(parts, prefix + "inactive_file ") + number_after(parts, prefix + "active_file ");
}

uint64_t machine_memory() { return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE); }

uint64_t available_memory(pid_t pid) {
  const auto tightest = MemoryCgroup::of(pid).tightest_ancestor();
  return tightest ? tightest->limit() : machine_memory();
}

}  // namespace pagecast
