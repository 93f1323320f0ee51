#include "scout/open_file.hpp"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>

#include <algorithm>

#include "base/process.hpp"
#include "common/advisor/constants.hpp"
#include "common/quiet/dirty_pages.hpp"

namespace pagecast::scout {
namespace {

off_t bytes_in(uint64_t pages) { return static_cast<off_t>(pages << machine_page_shift()); }

/// Its length is 0 if the pages are all a hole. Returns nothing if the file system does not tell.
std::optional<fiemap_extent> first_extent(int fd, PageRun pages) {
  alignas(fiemap) std::array<std::byte, sizeof(fiemap) + sizeof(fiemap_extent)> buffer{};
  auto* map = reinterpret_cast<fiemap*>(buffer.data());
  map->fm_start = bytes_in(pages.first);
  map->fm_length = bytes_in(pages.count);
  map->fm_extent_count = 1;
  return ioctl(fd, FS_IOC_FIEMAP, map) == 0 ? std::optional(map->fm_extents[0]) : std::nullopt;
}

}  // namespace

bool is_worth_scouting(Storage storage) {
  return storage == Storage::disk || storage == Storage::overlay || storage == Storage::network;
}

bool reads_leave_no_trace(int fd) {
  constexpr time_t kDay = 24 * 3600;
  if ((fcntl(fd, F_GETFL) & O_NOATIME) != 0) return true;
  struct statvfs mount {};
  struct stat file {};
  if (fstatvfs(fd, &mount) != 0 || fstat(fd, &file) != 0) return false;
  if ((mount.f_flag & (ST_NOATIME | ST_RDONLY | (S_ISDIR(file.st_mode) ? ST_NODIRATIME : 0))) != 0)
    return true;
  const auto is_before_access = [&](const timespec& time) {
    return std::tie(time.tv_sec, time.tv_nsec) < std::tie(file.st_atim.tv_sec, file.st_atim.tv_nsec);
  };
  return (mount.f_flag & ST_RELATIME) != 0 && is_before_access(file.st_mtim) &&
         is_before_access(file.st_ctim) && time(nullptr) - file.st_atim.tv_sec < kDay - 60;
}

std::vector<OpenFile::Result> OpenFile::open_all(const ProcessRights& rights,
                                                 std::span<const std::string> paths, uint64_t resolve) {
  thread_local FileExaminer examiner(getpid());
  thread_local const UniqueFd descriptors(::open("/proc/self/fd", O_PATH | O_CLOEXEC));
  thread_local WriteLeases leases(0);
  std::vector<Result> results(paths.size(), {nullptr, Obstacle::denied});
  const ProcessRights::Borrowed borrowed(rights);
  if (!borrowed) return results;
  // All that can wait comes before the look at the leases.
  std::vector<std::pair<UniqueFd, FileFacts>> places(paths.size());
  for (size_t i = 0; i < paths.size(); ++i) {
    UniqueFd place = rights.find(paths[i], resolve);
    const auto facts = place ? examiner.examine(place.get()) : std::nullopt;
    if (facts && is_worth_scouting(facts->storage)) {
      places[i] = {std::move(place), *facts};
    } else if (place || errno != EACCES) {
      results[i].obstacle = facts ? Obstacle::no_page_cache : Obstacle::gone;
    }
  }
  bool has_looked = false;
  for (size_t i = 0; i < paths.size(); ++i) {
    auto& [place, facts] = places[i];
    if (!place) continue;
    if (std::exchange(has_looked, true) ? leases.would_break_too(facts.key) : leases.would_break(facts.key)) {
      results[i].obstacle = Obstacle::leased;
    } else if (PlainFd fd(reopen_for_reading(place.get(), descriptors.get())); fd) {
      results[i] = {std::make_shared<OpenFile>(QuietFile{.fd = std::move(fd), .facts = facts})};
    }
    place.reset();
  }
  return results;
}

std::shared_ptr<const OpenFile> OpenFile::borrow(pid_t process, int descriptor) {
  thread_local QuietOpener opener(getpid());
  const auto held = HeldFile::of(process, descriptor);
  if (!held || held->leased || held->locked || (held->flags & (O_DIRECT | O_PATH | O_WRONLY)) != 0 ||
      opener.flushes_on_close(*held))
    return nullptr;
  const auto facts = opener.examine(*held);
  QuietFile copy =
      facts && is_worth_scouting(facts->storage) ? opener.borrow(*held, facts->key) : QuietFile();
  return copy ? std::make_shared<OpenFile>(std::move(copy)) : nullptr;
}

OpenFile::OpenFile(QuietFile file)
    : fd_(std::move(file.fd)),
      facts_(file.facts),
      pages_(pages_touched(0, facts_.size, machine_page_shift()).count),
      is_borrowed_(file.borrowed),
      leaves_no_trace_(reads_leave_no_trace(fd_.get())) {
  if (!file.borrowed) posix_fadvise(fd_.get(), 0, 0, POSIX_FADV_RANDOM);
  if (facts_.storage != Storage::overlay && cache_status(fd_.get(), 0, 1)) {
    sight_ = Sight::cachestat;
  } else if (leaves_no_trace_ && residency_.map(fd_.get(), facts_.size)) {
    sight_ = Sight::mincore;
  } else {
    residency_.reset();
  }
}

uint64_t OpenFile::count(PageRun pages) const {
  pages.count = std::min(pages.count, pages_ - std::min(pages_, pages.first));
  if (sight_ == Sight::none || pages.count == 0) return 0;
  if (sight_ == Sight::mincore) return residency_.count(pages);
  return cache_status(fd(), bytes_in(pages.first), bytes_in(pages.count)).value_or(CacheStatus()).cached;
}

std::vector<PageRun> OpenFile::resident_in(PageRun pages) const {
  if (const uint64_t resident = count(pages); resident == 0 || resident >= pages.count)
    return resident == 0 ? std::vector<PageRun>() : std::vector{pages};
  std::vector<PageRun> runs;
  if (!leaves_no_trace_) return runs;
  const std::vector<bool> held = Residency().find(fd(), facts_.size, pages, machine_page_shift());
  for (size_t i = 0; i < held.size(); ++i) {
    if (held[i]) append_page(runs, pages.first + i);
  }
  return runs;
}

bool OpenFile::holds(uint64_t page) const {
  if (is_visible()) return count({page, 1}) > 0;
  // Had anybody read it lately, another read would leave no trace.
  char byte = 0;
  const iovec buffer{&byte, 1};
  return leaves_no_trace_ && preadv2(fd(), &buffer, 1, bytes_in(page), RWF_NOWAIT) == 1;
}

/// SEEK_DATA would move the offset of a descriptor that is borrowed.
std::vector<PageRun> OpenFile::data_in(PageRun pages) const {
  const uint64_t end = std::min(pages.end(), pages_);
  std::vector<PageRun> runs;
  for (uint64_t first = pages.first; first < end;) {
    // A small file has no holes worth a call.
    const auto extent =
        pages_ > advisor::kLongestFetch ? first_extent(fd(), {first, end - first}) : std::nullopt;
    if (extent && extent->fe_length == 0) break;
    const PageRun data = extent ? pages_touched(extent->fe_logical, extent->fe_length, machine_page_shift())
                                : PageRun{first, end - first};
    first = std::max(first, data.first);
    const uint64_t until = std::clamp(data.end(), std::min(first + 1, end), end);
    if (first < until && (!extent || (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN) == 0)) {
      if (runs.empty() || runs.back().end() != first) runs.push_back({first, 0});
      runs.back().count += until - first;
    }
    first = until;
  }
  return runs;
}

std::optional<uint64_t> OpenFile::place_on_device(uint64_t page) const {
  const auto extent = first_extent(fd(), {page, 1});
  if (!extent || extent->fe_length == 0 || (extent->fe_flags & FIEMAP_EXTENT_UNKNOWN) != 0) return {};
  return (extent->fe_physical + (bytes_in(page) - extent->fe_logical)) >> machine_page_shift();
}

void OpenFile::advise(PageRun pages) const {
  posix_fadvise(fd(), bytes_in(pages.first), bytes_in(pages.count), POSIX_FADV_WILLNEED);
}

void OpenFile::wait_for(uint64_t page) const {
  char byte = 0;
  std::ignore = pread(fd(), &byte, 1, bytes_in(page));
}

/// The kernel holds back the requests of one madvise until it ends. So the extents are mapped side by side,
/// and never touched.
void advise_together(std::span<const Extent> extents) {
  size_t length = 0;
  for (const Extent& extent : extents) length += bytes_in(extent.pages.count);
  constexpr int kFlags = MAP_PRIVATE | MAP_NORESERVE;
  void* room = extents.size() < 2 || length == 0
                   ? MAP_FAILED
                   : mmap(nullptr, length, PROT_NONE, kFlags | MAP_ANONYMOUS, -1, 0);
  size_t mapped = 0;
  for (const auto& [file, pages, place] : extents) {
    if (room != MAP_FAILED && file->leaves_no_trace() &&
        mmap(static_cast<char*>(room) + mapped, bytes_in(pages.count), PROT_NONE, kFlags | MAP_FIXED,
             file->fd(), bytes_in(pages.first)) != MAP_FAILED) {
      mapped += bytes_in(pages.count);
    } else {
      file->advise(pages);
    }
  }
  if (room == MAP_FAILED) return;
  madvise(room, mapped, MADV_WILLNEED);
  munmap(room, length);
}

}  // namespace pagecast::scout
