#include "steer/helper/adviser.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <algorithm>
#include <array>

namespace pagecast {
namespace {

/// False only if the kernel can tell, which takes Linux 6.5. It would keep a dirty page anyway, but start to
/// write it out.
bool may_be_clean(int fd, uint64_t offset, uint64_t length) {
  constexpr long kCachestat = 451;
  const std::array<uint64_t, 2> range = {offset, length};
  struct {
    uint64_t cached, dirty, writeback, evicted, recently_evicted;
  } pages{};
  return syscall(kCachestat, fd, range.data(), &pages, 0) != 0 || pages.dirty + pages.writeback == 0;
}

}  // namespace

void Adviser::close_files() {
  files_.clear();
  mappings_.clear();
  reader_.reset();
  reader_pid_ = 0;
}

int Adviser::open(const Job& job) {
  constexpr size_t kMostOpenFiles = 128;
  if (const auto found = files_.find(job.volume); found != files_.end()) return found->second.get();
  if (std::exchange(reader_pid_, job.process) != job.process) {
    // For a process that has ended, the last one of the cgroup stands in.
    if (auto reader = TracedProcess::of(job.process, TracedProcess::Purpose::advice))
      reader_ = std::move(reader);
  }
  if (!reader_) return -1;
  if (files_.size() == kMostOpenFiles) files_.clear();
  return (files_[job.volume] = reader_->open(std::string(job.path))).get();
}

void Adviser::run(const Job& job) {
  // Files are renamed and deleted, and processes change their rights and mappings.
  if (const Nanos time = coarse_now(); time - opened_at_ > kSecond / 2) {
    files_.clear();
    mappings_.clear();
    reader_pid_ = 0;
    opened_at_ = time;
  }
  if (job.kind == Job::Kind::readahead_off || job.kind == Job::Kind::readahead_on)
    return set_readahead(job.process, job.path, job.kind == Job::Kind::readahead_on);
  const int fd = open(job);
  if (fd < 0) return;
  job.kind == Job::Kind::fetch ? fetch(fd, job.runs) : drop(fd, job);
}

void Adviser::fetch(int fd, std::span<const PageRun> runs) {
  constexpr size_t kSmallestBatch = 4;
  // One call hands the device all the requests together, which costs a virtual disk a third as much as a call
  // for each. It takes a mapping of the file, which is never touched.
  const uint64_t size = std::ranges::max(runs, {}, &PageRun::end).end() << page_shift_;
  void* mapping = runs.size() < kSmallestBatch || !self_
                      ? MAP_FAILED
                      : mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE, fd, 0);
  if (mapping != MAP_FAILED) {
    std::array<iovec, JobBatch::kMostRuns> ranges;
    std::ranges::transform(runs, ranges.begin(), [&](PageRun run) {
      return iovec{static_cast<char*>(mapping) + (run.first << page_shift_), run.count << page_shift_};
    });
    if (syscall(SYS_process_madvise, self_.get(), ranges.data(), runs.size(), MADV_WILLNEED, 0) < 0)
      self_.reset();
    munmap(mapping, size);
    if (self_) return;
  }
  for (const PageRun& run : runs) {
    posix_fadvise(fd, static_cast<off_t>(run.first << page_shift_),
                  static_cast<off_t>(run.count << page_shift_), POSIX_FADV_WILLNEED);
  }
}

void Adviser::drop(int fd, const Job& job) {
  for (const PageRun& run : job.runs) {
    const uint64_t offset = run.first << page_shift_;
    const uint64_t length = run.count << page_shift_;
    if (!may_be_clean(fd, offset, length)) continue;
    if (job.kind == Job::Kind::unmap_and_drop)
      mappings_.try_emplace({job.process, job.volume}, job.process, job.path)
          .first->second.page_out(offset, length);
    posix_fadvise(fd, static_cast<off_t>(offset), static_cast<off_t>(length), POSIX_FADV_DONTNEED);
  }
}

}  // namespace pagecast
