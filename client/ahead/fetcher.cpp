#include "fetcher.hpp"

#include <fcntl.h>
#include <sys/resource.h>

#include <algorithm>

#include "common/hash.hpp"
#include "common/lookups.hpp"
#include "kernel.hpp"

namespace pagecast::client {
namespace {

/// The kernel silently cuts advice short at the device's readahead size, which is seldom less than this.
constexpr uint64_t kAdviceBytes = 128 << 10;
/// After so many resident reads in a row, only one read of each batch is looked at. A look costs about a
/// twentieth of a miss, and such a streak is rare unless fewer reads than that miss.
constexpr uint64_t kStreakBeforeSampling = 256;

/// Returns false if the file system cannot tell. `mincore` will not do, since it calls all pages resident if
/// the caller may not write the file. Where a look would move the access time, blocks_read() alone decides.
bool is_resident(const QuietFile& file, uint64_t offset) {
  const Storage storage = file.facts.storage;
  if (storage == Storage::memory) return true;
  if (!file.may_read()) return storage == Storage::disk || storage == Storage::overlay;
  char byte = 0;
  const iovec buffer{&byte, 1};
  return plain_call()(SYS_preadv2, long{file.fd.get()}, &buffer, 1L, offset, 0L, RWF_NOWAIT) >= 0;
}

/// Counts what this thread has had read from devices. A quick one can deliver a page between the advice and
/// the look, and only this shows that it was not resident. It cannot replace the look, since some file
/// systems count nothing.
long blocks_read() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_inblock;
}

}  // namespace

std::vector<uint64_t> Fetcher::fetch(const Window::Batch& batch) {
  const size_t count = batch.reads.size();
  const long blocks_before = blocks_read();
  if (resident_streak_ >= kStreakBeforeSampling &&
      fetch_one(batch.reads[random_below(count)], batch.longest_read, /*look=*/true).resident &&
      blocks_read() == blocks_before) {
    counts_.resident += count;
    return std::vector<uint64_t>(count);
  }
  look_up_files(batch.reads);
  std::vector<uint64_t> bytes;
  for (uint64_t sum = 0; bytes.size() < count && sum < batch.room && !stopping_;) {
    // Among cold reads, one look a batch is enough to notice that they have ended.
    const bool look = resident_streak_ > 0 || bytes.empty();
    const Outcome outcome = fetch_one(batch.reads[bytes.size()], batch.longest_read, look);
    ++(outcome.opened ? counts_.advised : counts_.failed);
    counts_.advised_bytes += outcome.bytes;
    if (outcome.bytes > 0) resident_streak_ = outcome.resident ? resident_streak_ + 1 : 0;
    bytes.push_back(outcome.bytes);
    sum += outcome.bytes;
  }
  if (blocks_read() != blocks_before) resident_streak_ = 0;
  return bytes;
}

void Fetcher::look_up_files(std::span<const PathRead> reads) {
  std::vector<const char*> paths;
  for (const PathRead& read : reads) {
    if (paths.empty() || read.path != paths.back()) paths.push_back(read.path.c_str());
  }
  if (paths.size() > 1) look_up(paths, queue_.depth(device_));
}

Fetcher::Outcome Fetcher::fetch_one(const PathRead& read, uint64_t longest, bool look) {
  const auto file = files_.open(read.path);
  if (!file) return {};
  const Extent wanted{read.bytes.begin,
                      std::min({read.bytes.end, read.bytes.begin + longest, file->facts.size})};
  if (wanted.empty()) return {.opened = true};
  const Extent pages = wanted.in_whole_pages();
  device_ = file->facts.key.device;
  for (uint64_t at = pages.begin; at < pages.end && !stopping_; at += kAdviceBytes) {
    const uint64_t length = std::min(kAdviceBytes, pages.end - at);
    queue_.make_room(device_);
    kernel::advise(file->fd.get(), static_cast<off_t>(at), static_cast<off_t>(length), POSIX_FADV_WILLNEED);
    // Only a read can wait for pages.
    if (!file->may_read()) continue;
    queue_.add(device_, length, now(), [file, last = std::min(at + length, wanted.end) - 1] {
      char byte = 0;
      plain_call()(SYS_pread64, long{file->fd.get()}, &byte, 1L, last);
    });
  }
  // The look comes second, because one that missed would start a read of its own. Its place is random, since
  // files often have only their header or footer cached.
  return {.opened = true,
          .resident = look && is_resident(*file, wanted.begin + random_below(wanted.size())),
          .bytes = pages.size()};
}

void Fetcher::drop(std::span<const PathRead> reads) {
  for (const PathRead& read : reads) {
    if (stopping_) return;
    const auto file = files_.open(read.path);
    if (!file) continue;
    kernel::advise(file->fd.get(), static_cast<off_t>(read.bytes.begin),
                   static_cast<off_t>(read.bytes.size()), POSIX_FADV_DONTNEED);
    ++counts_.dropped;
  }
}

uint64_t Fetcher::random_below(uint64_t limit) { return mix(++draws_) % limit; }

}  // namespace pagecast::client
