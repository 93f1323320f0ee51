#include "scout/watched_process.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <climits>
#include <sstream>

#include "advisor/first_pass/tree.hpp"
#include "base/process.hpp"
#include "common/memory_cgroup.hpp"
#include "common/quiet/plain_calls.hpp"
#include "common/text_file.hpp"
#include "scout/open_file.hpp"

namespace pagecast::scout {
namespace {

std::string read_link(int folder, const std::string& name) {
  std::array<char, PATH_MAX> text;
  return {text.data(),
          static_cast<size_t>(std::max(readlinkat(folder, name.c_str(), text.data(), text.size()), 0L))};
}

/// Returns the start of a file in /proc, or nothing if its process has gone.
std::string read_start(const UniqueFd& file) {
  std::array<char, 256> text;
  return {text.data(), static_cast<size_t>(std::max(pread(file.get(), text.data(), text.size(), 0), 0L))};
}

bool is_device_worth_scouting(int place, dev_t device) {
  static std::map<dev_t, std::pair<bool, Nanos>> known;
  auto& [answer, until] = known[device];
  // The numbers of devices that have been unmounted come back.
  if (coarse_now() >= until)
    std::tie(answer, until) = std::pair(is_worth_scouting(storage_of(place)), coarse_now() + kSecond);
  return answer;
}

/// What this process fetched for it would be charged past that limit.
bool has_memory_limit_of_its_own(pid_t pid) {
  const std::string ours = MemoryCgroup::of().directory();
  const auto is_shared = [&](const MemoryCgroup& each) { return advisor::is_within(ours, each.directory()); };
  const MemoryCgroup cgroup = MemoryCgroup::of(pid);
  return !is_shared(cgroup) && !std::ranges::all_of(cgroup.limited_ancestors(), is_shared);
}

}  // namespace

std::shared_ptr<const ProcessRights> shared_rights_of(pid_t pid) {
  static std::vector<std::weak_ptr<const ProcessRights>> known;
  std::optional<ProcessRights> rights = ProcessRights::of(pid);
  if (!rights) return nullptr;
  std::erase_if(known, [](const auto& each) { return each.expired(); });
  for (const auto& each : known) {
    if (auto same = each.lock(); same && *same == *rights) return same;
  }
  auto fresh = std::make_shared<const ProcessRights>(std::move(*rights));
  known.push_back(fresh);
  return fresh;
}

WatchedProcess::WatchedProcess(pid_t pid)
    : pid_(pid),
      folder_(open(("/proc/" + std::to_string(pid)).c_str(), O_PATH | O_CLOEXEC)),
      io_(folder_.get() < 0 ? -1 : openat(folder_.get(), "io", O_RDONLY | O_CLOEXEC)) {}

bool WatchedProcess::look(Nanos now) {
  std::string text = read_start(io_);
  if (text.empty()) {
    // It may have been between two users, or two programs.
    io_.reset(openat(folder_.get(), "io", O_RDONLY | O_CLOEXEC));
    return faccessat(folder_.get(), "stat", F_OK, 0) == 0;
  }
  const Reading before = std::exchange(
      reading_,
      {number_after(text, "\nread_bytes:"), number_after(text, "rchar:"), number_after(text, "syscr:")});
  if (reading_.device_bytes > before.device_bytes) missed_at_ = now;
  return true;
}

std::vector<pid_t> WatchedProcess::children() const {
  const std::string tasks = "/proc/" + std::to_string(pid_) + "/task/";
  std::vector<pid_t> children;
  for (const int thread : list_numbers_plainly(tasks)) {
    std::istringstream numbers(
        read_process_file(pid_, ("task/" + std::to_string(thread) + "/children").c_str()));
    for (pid_t child = 0; numbers >> child;) children.push_back(child);
  }
  return children;
}

void WatchedProcess::look_closely(Nanos now) {
  look_at_identity(now);
  if (rights_) look_at_descriptors();
  if (takes_leases_) rights_.reset();
  if (!rights_) return rest();
  look_at_mappings(now);
}

void WatchedProcess::rest() {
  rights_.reset();
  links_.clear();
  held_.clear();
  mappings_.clear();
  mappings_at_ = 0;
  pagemap_.reset();
}

void WatchedProcess::look_at_identity(Nanos now) {
  const UniqueFd file(openat(folder_.get(), "comm", O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (file.get() >= 0) fstat(file.get(), &status);
  std::string name = read_start(file);
  if (rights_ && name == name_ && status.st_uid == owner_ && now < rights_until_) return;
  if (name != name_) rest();
  name_ = std::move(name);
  owner_ = status.st_uid;
  root_ = read_link(folder_.get(), "root");
  const bool may_help = !takes_leases_ && !root_.empty() && !has_memory_limit_of_its_own(pid_);
  rights_ = may_help ? shared_rights_of(pid_) : nullptr;
  rights_until_ = now + kSecond / 4;
}

std::optional<std::string> WatchedProcess::in_own_root(std::string path) const {
  if (!path.starts_with('/') || path.ends_with(" (deleted)")) return {};
  if (root_ != "/" && !path.starts_with(root_ + '/')) return {};
  return path == "/" ? "" : path.erase(0, root_ == "/" ? 0 : root_.size());
}

std::optional<WatchedProcess::Held> WatchedProcess::examine(int number) {
  // The program may close it at any moment, so its name and its facts are taken from one descriptor of ours.
  const UniqueFd place(openat(folder_.get(), ("fd/" + std::to_string(number)).c_str(), O_PATH | O_CLOEXEC));
  struct statx status {};
  if (statx(place.get(), "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE | STATX_SIZE, &status) != 0 ||
      !(S_ISREG(status.stx_mode) || S_ISDIR(status.stx_mode)))
    return {};
  const dev_t device = makedev(status.stx_dev_major, status.stx_dev_minor);
  auto path = in_own_root(read_link(AT_FDCWD, path_of_descriptor(place.get())));
  if (!path || !is_device_worth_scouting(place.get(), device)) return {};
  const HeldFile how = HeldFile::of(pid_, number).value_or(HeldFile());
  takes_leases_ |= how.leased && !how.has_read_lease;
  if ((how.flags & O_ACCMODE) == O_WRONLY || (how.flags & O_DIRECT) != 0) return {};
  return Held{std::move(*path), number, S_ISDIR(status.stx_mode), true, device, status.stx_size};
}

void WatchedProcess::look_at_descriptors() {
  std::map<int, std::string> links;
  std::vector<Held> held;
  for (const int number : list_numbers_plainly("/proc/" + std::to_string(pid_) + "/fd")) {
    const std::string& link = links[number] = read_link(folder_.get(), "fd/" + std::to_string(number));
    if (!link.starts_with('/')) continue;
    if (const auto known = links_.find(number); known == links_.end() || known->second != link) {
      if (auto fresh = examine(number)) held.push_back(std::move(*fresh));
    } else if (const auto same = std::ranges::lower_bound(held_, number, {}, &Held::number);
               same != held_.end() && same->number == number) {
      held.push_back(std::move(*same));
      held.back().is_new = false;
    }
  }
  links_ = std::move(links);
  held_ = std::move(held);
}

void WatchedProcess::look_at_mappings(Nanos now) {
  // The program cannot map or unmap anything meanwhile.
  constexpr Nanos kShare = 64;
  if (missed_at_ < mappings_at_ || now - mappings_at_ < kShare * mappings_cost_) return;
  const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
  mappings_.clear();
  for (MappedRange& range : list_mappings(pid_)) {
    const auto path = in_own_root(std::move(range.path));
    range.path = path.value_or("");
    if (path) mappings_.push_back(std::move(range));
  }
  mappings_at_ = now;
  mappings_cost_ = read_clock(CLOCK_THREAD_CPUTIME_ID) - before;
}

std::vector<PageRun> WatchedProcess::present_in(uint64_t address, uint64_t pages) {
  constexpr int kPresentBit = 63;
  if (!pagemap_) pagemap_.reset(openat(folder_.get(), "pagemap", O_RDONLY | O_CLOEXEC));
  std::array<uint64_t, 1024> entries;
  std::vector<PageRun> present;
  const uint64_t first = address >> machine_page_shift();
  for (uint64_t page = first, end = page + pages; page < end;) {
    const ssize_t bytes = pread(pagemap_.get(), entries.data(),
                                std::min<uint64_t>(end - page, entries.size()) * sizeof(uint64_t),
                                static_cast<off_t>(page * sizeof(uint64_t)));
    if (bytes <= 0) break;
    for (const uint64_t entry : std::span(entries).first(bytes / sizeof(uint64_t)))
      if (const uint64_t index = page++ - first; entry >> kPresentBit != 0) append_page(present, index);
  }
  return present;
}

}  // namespace pagecast::scout
