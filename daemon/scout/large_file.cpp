#include "scout/large_file.hpp"

#include <algorithm>

#include "base/files.hpp"
#include "base/process.hpp"
#include "common/advisor/constants.hpp"

namespace pagecast::scout {
namespace {

uint64_t pages_in_both(PageRun one, PageRun other) {
  const uint64_t first = std::max(one.first, other.first);
  return std::max(std::min(one.end(), other.end()), first) - first;
}

}  // namespace

bool LargeFile::open(const ProcessRights& rights) {
  if (file_ || !is_usable_) return is_usable_;
  const auto holder = holder_.lock();
  if (holder && descriptor_ >= 0) file_ = OpenFile::borrow(holder->pid(), descriptor_);
  // The number may have gone to another file.
  if (file_ && (key_ ? file_->facts().key != key_ : !path_behind(file_->fd()).ends_with(path_)))
    file_.reset();
  if (!file_) file_ = OpenFile::open(rights, path_);
  if (file_ && !key_) key_ = file_->facts().key;
  is_usable_ = file_ && file_->facts().key == key_;
  if (!is_usable_) file_.reset();
  return is_usable_;
}

void LargeFile::on_held(const std::shared_ptr<WatchedProcess>& holder, int descriptor, Nanos now) {
  // Of several holders, it stays with one.
  if (const auto known = holder_.lock(); known != holder && known && now - held_at_ < 16 * kMillisecond)
    return;
  if (holder_.lock() != holder) {
    reading_ = holder->reading();
    mapping_ = {};
  }
  holder_ = holder;
  held_at_ = now;
  if (descriptor >= 0) descriptor_ = descriptor;
}

void LargeFile::on_mapped(const std::shared_ptr<WatchedProcess>& holder, const MappedRange& range,
                          Nanos now) {
  on_held(holder, -1, now);
  if (holder_.lock() == holder && range.length >= mapping_.length) mapping_ = range;
}

double LargeFile::look() {
  const auto holder = holder_.lock();
  if (file_->is_visible() || mapping_.length > 0 || !holder) return 0;
  const uint32_t shift = machine_page_shift();
  const WatchedProcess::Reading before = std::exchange(reading_, holder->reading());
  const uint64_t page = HeldFile::of(holder->pid(), descriptor_).value_or(HeldFile()).offset >> shift;
  const uint64_t pages_read = (reading_.bytes - before.bytes) >> shift;
  const bool goes_on = page >= run_.end() && page - run_.end() <= 2 * pages_read + advisor::kLargestRequest;
  const bool is_scanning = goes_on && run_.count >= advisor::kScanPages;
  run_ = goes_on ? PageRun{run_.first, page - run_.first} : PageRun{page, 0};
  if (is_scanning) return 0;
  // The misses may have been in any of its large files.
  const auto files =
      std::ranges::count_if(holder->held(), [](const auto& held) { return held.size >= kSmallest; });
  const uint64_t reads =
      std::min((reading_.device_bytes - before.device_bytes) >> shift, reading_.calls - before.calls);
  return static_cast<double>(reads) / static_cast<double>(std::max(files, 1L));
}

uint64_t LargeFile::count(PageRun pages) const {
  if (file_->is_visible()) return file_->count(pages);
  const auto holder = holder_.lock();
  if (mapping_.length == 0 || !holder) return pages_in_both(pages, run_);
  const uint32_t shift = machine_page_shift();
  const PageRun mapped{mapping_.offset >> shift, mapping_.length >> shift};
  const uint64_t skipped = std::max(pages.first, mapped.first) - mapped.first;
  return pages_in(holder->present_in(mapping_.address + (skipped << shift), pages_in_both(pages, mapped)));
}

uint64_t LargeFile::first_missing(uint64_t from) const {
  constexpr uint64_t kStep = 512;
  constexpr uint64_t kFarthest = 64 * kStep;
  const uint64_t end = std::min(file_->pages(), from + kFarthest);
  for (uint64_t step = kStep; step > 0; step /= 8) {
    while (from + step <= end && count({from, step}) == step) from += step;
  }
  return from;
}

}  // namespace pagecast::scout
