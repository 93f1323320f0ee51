#include "monitor/readers.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <array>
#include <filesystem>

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

void look_at_cgroups(pid_t process, Reader& reader) {
  for (const std::string& line : split(read_process_file(process, "cgroup"), '\n')) {
    const size_t colon = line.find(":/");
    if (colon == std::string::npos) continue;
    const bool is_blkio = line.find(":blkio:") != std::string::npos;
    std::string path = line.substr(colon + 1);
    if (path.starts_with("/system.slice/") && path.ends_with(".service"))
      reader.service = path.substr(path.rfind('/') + 1);
    for (; !path.empty() && (is_blkio || line.starts_with("0::")); path.resize(path.rfind('/'))) {
      const auto add = [&](const char* mount, const char* file, double Rates::*unnamed) {
        add_io_limits(read_text(mount + path + file).value_or(""), unnamed, reader.io_limits);
      };
      if (!is_blkio) add("/sys/fs/cgroup", "/io.max", nullptr);
      if (is_blkio) add("/sys/fs/cgroup/blkio", "/blkio.throttle.read_iops_device", &Rates::operations);
      if (is_blkio) add("/sys/fs/cgroup/blkio", "/blkio.throttle.read_bps_device", &Rates::bytes);
    }
  }
}

/// Returns false if the process has ended, or has left the cgroup in which it was seen.
bool look_at(const Observation& read, Reader& reader) try {
  const auto process = static_cast<pid_t>(read.process);
  const MemoryCgroup cgroup = MemoryCgroup::of(process);
  // A cgroup's id is the number of its inode. In a container, the cgroup may be out of sight.
  struct stat status {};
  if (stat(cgroup.directory().c_str(), &status) == 0 ? static_cast<uint32_t>(status.st_ino) != read.cgroup
                                                     : process_of_thread(process) == 0)
    return false;
  Reader seen = memory_of(cgroup);
  seen.takes_shim = takes_shim(process).value_or(reader.takes_shim);
  std::error_code gone;
  const std::string program =
      std::filesystem::read_symlink("/proc/" + std::to_string(process) + "/exe", gone);
  seen.is_own_code = gone ? reader.is_own_code
                          : looks_like_own_code(program, split(read_process_file(process, "cmdline"), '\0'));
  look_at_cgroups(process, seen);
  reader = std::move(seen);
  return true;
} catch (const std::system_error&) {
  return false;  // A cgroup went between the open and the read.
}

bool is_installed(std::string_view path) {
  constexpr std::array kPlaces = {"/bin/", "/sbin/", "/libexec/", "-packages/", "/node_modules/"};
  constexpr std::array kRoots = {"/usr/", "/lib", "/opt/", "/snap/", "/nix/"};
  return std::ranges::any_of(kPlaces,
                             [&](const char* place) { return path.find(place) != std::string_view::npos; }) ||
         std::ranges::any_of(kRoots, [&](const char* root) { return path.starts_with(root); });
}

}  // namespace

bool looks_like_own_code(const std::string& program, const std::vector<std::string>& arguments) {
  // Only Python has a package to announce reads with.
  if (!program.substr(program.rfind('/') + 1).starts_with("python")) return !is_installed(program);
  for (size_t i = 1; i < arguments.size(); ++i) {
    if (arguments[i] == "-m") return false;
    if (!arguments[i].starts_with('-')) return arguments[i - 1] == "-c" || !is_installed(arguments[i]);
  }
  return false;
}

void add_io_limits(const std::string& text, double Rates::*unnamed, std::map<uint64_t, Rates>& limits) {
  for (const std::string& line : split(text, '\n')) {
    if (line.find(':') == std::string::npos) continue;
    const auto number = [&](const char* key) { return static_cast<unsigned>(number_after(line, key)); };
    Rates& rates = limits[makedev(number(""), number(":"))];
    const auto tighten = [&](double& rate, const char* key) {
      const auto limit = static_cast<double>(number_after(line, key));
      if (limit > 0 && (rate == 0 || limit < rate)) rate = limit;
    };
    if (unnamed != nullptr) tighten(rates.*unnamed, " ");
    tighten(rates.operations, "riops=");
    tighten(rates.bytes, "rbps=");
  }
}

void Readers::observe(std::span<const Observation> observations) {
  constexpr size_t kMostCgroups = 1024;
  constexpr uint64_t kMostPagesBetweenLooks = 1 << 18;
  for (const Observation& read : observations) {
    const bool waits = read.kind == Observation::Kind::wait;
    if ((!waits && !read.is_file_request()) || read.write || read.process == 0) continue;
    if (cgroups_.size() == kMostCgroups && !cgroups_.contains(read.cgroup))
      cgroups_.erase(
          std::ranges::min_element(cgroups_, {}, [](const auto& each) { return each.second.pages; }));
    Cgroup& cgroup = cgroups_[read.cgroup];
    cgroup.pages += waits ? 1 : read.pages.count;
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
