#include "window.hpp"

#include <algorithm>
#include <cassert>

namespace pagecast::client {
namespace {

constexpr uint64_t kBatchReads = 32;
/// No device needs more lead, and what is resident now may not be by the time of a later read.
constexpr uint64_t kFarthestFetch = 4096;
/// Bounds the memory if the reader is faster than dropping is.
constexpr uint64_t kMostWaitingDrops = 65536;
/// How many of the coming reads can keep a page from being dropped.
constexpr uint64_t kReadsThatKeepPages = 1024;

}  // namespace

void Window::append(std::string_view path, pagecast_range range) {
  const uint64_t begin = std::min(range.offset, Extent::kFarthest);
  reads_.push_back({.path = std::string(path),
                    .path_hash = std::hash<std::string_view>()(path),
                    .bytes = {begin, begin + std::min(range.length, Extent::kFarthest - begin)}});
}

void Window::advance(uint64_t position) {
  assert(position <= appended());
  if (position <= position_) return;
  // The reader was handed more at once than the budget holds, and has now come back for more. What was left
  // over has probably been read, and to fetch it would only keep the prefetch behind the reader.
  if (charged_ >= budget_) next_fetch_ = std::max(next_fetch_, position_);
  position_ = position;
  next_fetch_ = std::max(next_fetch_, done());
  if (done() > kMostWaitingDrops) next_drop_ = std::max(next_drop_, done() - kMostWaitingDrops);
  release_charges_before(position_);
  forget_old_reads();
}

bool Window::can_fetch() const {
  return next_fetch_ < std::min(appended(), position_ + kFarthestFetch) && charged_ < budget_;
}

void Window::next_fetches(Batch& batch) const {
  assert(can_fetch());
  const auto first = reads_.begin() + static_cast<ptrdiff_t>(next_fetch_ - first_);
  batch.first = next_fetch_;
  batch.reads.assign(first, first + static_cast<ptrdiff_t>(std::min(kBatchReads, appended() - next_fetch_)));
  batch.room = budget_ - charged_;
  // One large file must not keep the next from being started. The kernel's readahead takes over within it.
  batch.longest_read = std::max<uint64_t>(budget_ / 4, 1);
}

void Window::on_fetched(uint64_t first, std::span<const uint64_t> bytes) {
  for (size_t i = 0; i < bytes.size(); ++i) {
    if (bytes[i] == 0) continue;
    charges_.push_back({first + i, bytes[i]});
    charged_ += bytes[i];
  }
  next_fetch_ = std::max(next_fetch_, first + bytes.size());
  // A read that was handed over but is not done stays charged until the reader next moves.
  release_charges_before(done());
  forget_old_reads();
}

std::vector<PathRead> Window::take_drops() {
  std::vector<PathRead> drops;
  for (const uint64_t end = std::min(done(), next_drop_ + kBatchReads); next_drop_ < end; ++next_drop_) {
    const PathRead& read = at(next_drop_);
    if (const Extent pages = unneeded_pages(read); !pages.empty())
      drops.push_back({read.path, read.path_hash, pages});
  }
  forget_old_reads();
  return drops;
}

/// The kernel drops only whole pages, so those that the read shares with its neighbours go too.
Extent Window::unneeded_pages(const PathRead& read) const {
  Extent pages = read.bytes.in_whole_pages();
  const auto first = reads_.begin() + static_cast<ptrdiff_t>(done() - first_);
  const auto count = static_cast<ptrdiff_t>(std::min(kReadsThatKeepPages, appended() - done()));
  std::for_each(first, first + count, [&](const PathRead& coming) {
    if (coming.path_hash != read.path_hash) return;
    const Extent needed = coming.bytes.in_whole_pages();
    if (needed.begin <= pages.begin) {
      pages.begin = std::max(pages.begin, needed.end);
    } else {
      pages.end = std::min(pages.end, needed.begin);
    }
  });
  return pages;
}

void Window::release_charges_before(uint64_t number) {
  for (; !charges_.empty() && charges_.front().read < number; charges_.pop_front())
    charged_ -= charges_.front().bytes;
}

void Window::forget_old_reads() {
  for (const uint64_t oldest = drops_ ? next_drop_ : next_fetch_; first_ < oldest; ++first_)
    reads_.pop_front();
}

}  // namespace pagecast::client
