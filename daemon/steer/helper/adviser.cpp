#include "steer/helper/adviser.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <algorithm>
#include <array>

#include "common/quiet/dirty_pages.hpp"

namespace pagecast {
namespace {

/// Returns whether the file had no dirty page at that time, and has not been written since. A write that
/// makes a clean page dirty moves the ctime, also through a mapping.
bool is_unwritten_since(const FileFacts& file, Nanos clean_at) {
  const Nanos tick = file.changed % kSecond == 0 ? 2 * kSecond : 50 * kMillisecond;
  return clean_at != 0 && file.changed + tick < read_clock(CLOCK_REALTIME) - (now() - clean_at);
}

}  // namespace

void Adviser::finish_batch() {
  constexpr Nanos kMappingsLast = kSecond / 2;
  file_ = QuietFile();
  file_for_.reset();
  const bool mappings_are_old = coarse_now() - mappings_listed_at_ > kMappingsLast;
  if (mappings_are_old) mappings_listed_at_ = coarse_now();
  for (auto& [pid, reader] : readers_) {
    reader.user.reset();
    reader.rights.reset();
    if (mappings_are_old) reader.process.forget_mappings();
  }
}

Adviser::Reader* Adviser::find_reader(const SeenReader& seen) {
  constexpr size_t kMostReaders = 256;
  if (const auto known = readers_.find(seen.process); known != readers_.end()) {
    if (known->second.process.is(seen)) return &known->second;
    readers_.erase(known);
  }
  if (readers_.size() == kMostReaders) readers_.clear();
  file_for_.reset();
  Reader& reader = readers_.try_emplace(seen.process, seen.process).first->second;
  return reader.process.is(seen) ? &reader : nullptr;
}

QuietFile Adviser::reach(const Job& job, Reader& reader) {
  const SeenReader& seen = job.head.reader;
  if (!reader.user) {
    const std::vector<uint64_t> users = process_status(seen.process, "Uid");
    if (users.empty()) return {};
    reader.user = users.back();
  }
  if (reader.user != seen.user) return {.obstacle = Obstacle::denied};
  const SeenFile* file = job.head.file ? &*job.head.file : nullptr;
  if (file != nullptr) {
    QuietFile copy = reader.opener.borrow(file->shown);
    if (copy ? file->has_generation(copy) : copy.obstacle != Obstacle::none) return copy;
  }
  if (!reader.rights) reader.rights = TracedProcess::of(seen.process, TracedProcess::Purpose::advice);
  if (reader.rights && reader.rights->domain().uid == seen.user)
    return reader.rights->open(std::string(job.path), file, reader.opener);
  // It may be on its way out.
  return {.obstacle = reader.rights ? Obstacle::denied : Obstacle::none};
}

Obstacle Adviser::run(const Job& job) {
  const Job::Head& head = job.head;
  Reader* reader = find_reader(head.reader);
  if (reader == nullptr) return Obstacle::none;
  if (head.kind == Job::Kind::set_readahead) return set_readahead(head, *reader), Obstacle::none;
  if (const std::pair wanted(head.reader.process, head.volume); std::exchange(file_for_, wanted) != wanted) {
    file_ = QuietFile();
    file_ = reach(job, *reader);
  }
  if (!file_) return file_.obstacle;
  if (file_.facts.storage == Storage::memory) return Obstacle::no_page_cache;
  head.kind == Job::Kind::fetch ? fetch(job.runs) : drop(job, *reader);
  return Obstacle::none;
}

void Adviser::set_readahead(const Job::Head& job, Reader& reader) {
  const auto held = HeldFile::of(job.reader.process, job.descriptor);
  if (!held || !job.file || held->inode != job.file->shown.inode) return;
  // What has been turned off must come on again, whatever has happened to the descriptor since.
  if (job.turns_off && (held->leased || held->locked || reader.opener.flushes_on_close(*held))) return;
  if (const QuietFile copy = reader.opener.borrow(*held, job.file->shown))
    posix_fadvise(copy.fd.get(), 0, 0, job.advice);
}

void Adviser::fetch(std::span<const PageRun> runs) {
  constexpr size_t kSmallestBatch = 4;
  const int fd = file_.fd.get();
  // One call hands the device all the requests together, which costs a virtual disk a third as much as a call
  // for each. It takes a mapping of the file, which is never touched but counts as an access, as the reader's
  // own reads through a borrowed descriptor do.
  const uint64_t size = std::ranges::max(runs, {}, &PageRun::end).end() << page_shift_;
  void* mapping = runs.size() < kSmallestBatch || !self_ || !(file_.borrowed || file_.keeps_access_time)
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

void Adviser::drop(const Job& job, Reader& reader) {
  const int fd = file_.fd.get();
  for (const PageRun& run : job.runs) {
    const uint64_t offset = run.first << page_shift_;
    const uint64_t length = run.count << page_shift_;
    if (const auto dirty = has_dirty_pages(fd, offset, length);
        dirty ? *dirty
              : !is_unwritten_since(reader.opener.examine(fd).value_or(file_.facts), job.head.clean_at))
      continue;
    if (job.head.kind == Job::Kind::unmap_and_drop && job.head.file)
      reader.process.page_out(*job.head.file, offset, length);
    posix_fadvise(fd, static_cast<off_t>(offset), static_cast<off_t>(length), POSIX_FADV_DONTNEED);
  }
}

}  // namespace pagecast
