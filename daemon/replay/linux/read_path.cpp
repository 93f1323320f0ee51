#include "replay/linux/read_path.hpp"

#include <bit>
#include <utility>

#include "base/units.hpp"

namespace pagecast {
namespace {

/// A request that is larger than the readahead setting is read in pieces of up to max_sectors_kb.
constexpr uint64_t kLargestTransfer = 4 * kMiB;
constexpr uint32_t kLargestFolioShift = 21;

uint64_t first_window(uint64_t wanted, uint64_t largest) {
  const uint64_t size = std::bit_ceil(wanted);
  if (size <= largest / 32) return 4 * size;
  return size <= largest / 4 ? 2 * size : largest;
}

uint64_t next_window(uint64_t size, uint64_t largest) {
  return size < largest / 16 ? 4 * size : std::min(2 * size, largest);
}

uint32_t floor_log2(uint64_t number) { return static_cast<uint32_t>(std::bit_width(number)) - 1; }

}  // namespace

ReadPath::ReadPath(uint32_t cache_pages, uint64_t readahead, uint32_t page_shift, CacheCounts& counts,
                   std::function<void(PageRun)> start_read)
    : counts_(counts),
      start_read_(std::move(start_read)),
      folios_(cache_pages, page_shift, counts),
      // No real cache is as small as a few windows, but a simulated one can be.
      most_pages_(std::clamp<uint64_t>(std::max(readahead, kLargestTransfer) >> page_shift, 1,
                                       std::max(cache_pages / 4, 1U))),
      readahead_pages_(std::min<uint64_t>(readahead >> page_shift, cache_pages / 4)),
      largest_order_(kLargestFolioShift - std::min(page_shift, kLargestFolioShift)) {}

void ReadPath::begin(OpenFile& file, PageRun pages) {
  file_ = &file;
  extent_ = file.extent;
  rest_ = pages;
  at_start_ = true;
}

void ReadPath::end(bool was_read, bool ends_mid_page) {
  if (was_read) {
    file_->previous = rest_.first - 1 - extent_.first;
    file_->position = *file_->previous + (ends_mid_page ? 0 : 1);
  }
  counts_.stalled_requests += std::exchange(stalled_, false) ? 1 : 0;
}

uint64_t ReadPath::will_need(OpenFile& file, PageRun pages) {
  begin(file, {});
  pages.count = std::min(pages.count, most_pages_);
  uint64_t missing = 0;
  for (PageId page = pages.first; page < pages.end() && page <= extent_.last; ++page)
    missing += folios_.find(page) == nullptr ? 1 : 0;
  read_singly({pages.first - extent_.first, pages.count});
  return missing;
}

ReadId ReadPath::read_page() {
  const PageId id = rest_.first;
  if (folios_.find(id) == nullptr) on_miss(id - extent_.first);
  // In a very small cache, the end of a window can push out its start.
  if (folios_.find(id) == nullptr) read_singly({id - extent_.first, 1});
  FolioCache::Page& page = *folios_.find(id);
  count_access(page);
  FolioCache::Folio& folio = folios_.folio_of(page);
  // Reading on within a folio is not a second use of it.
  const bool same_folio = std::exchange(at_start_, false)
                              ? file_->previous && folio.pages.contains(extent_.first + *file_->previous)
                              : id != folio.pages.first;
  if (!same_folio) folios_.mark_accessed(page);
  const ReadId read = folio.read;
  if (std::exchange(folio.marked, false)) on_mark({folio.pages.first - extent_.first, folio.pages.count});
  rest_ = {rest_.first + 1, rest_.count - 1};
  return read;
}

void ReadPath::write_page() {
  if (folios_.find(rest_.first) == nullptr) folios_.add({.pages = {rest_.first, 1}}, rest_);
  FolioCache::Page& page = *folios_.find(rest_.first);
  count_access(page);
  page.dirty = true;
  rest_ = {rest_.first + 1, rest_.count - 1};
  at_start_ = false;
}

void ReadPath::count_access(FolioCache::Page& page) {
  using State = FolioCache::Page::State;
  const State state = std::exchange(page.state, State::used);
  stalled_ |= state == State::demanded;
  counts_.misses += state == State::demanded ? 1 : 0;
  counts_.prefetch_used += state == State::prefetched ? 1 : 0;
}

uint64_t ReadPath::largest_window(uint64_t wanted) const {
  return std::clamp(wanted, readahead_pages_, most_pages_);
}

void ReadPath::on_miss(uint64_t index) {
  const uint64_t wanted = rest_.count;
  if (readahead_pages_ == 0 || file_->random) return read_singly({index, std::min(wanted, most_pages_)});
  const uint64_t largest = largest_window(wanted);
  OpenFile& file = *file_;
  // After a read that ends with its page, one that skips a page still counts as sequential.
  if (index == 0 || wanted > largest || (file.previous && index - file.position <= 1)) {
    file.size = first_window(wanted, largest);
    file.async_size = file.size > wanted ? file.size - wanted : file.size / 2;
  } else {
    // Cached pages just before this one are taken as the trail of a stream, if they outnumber the request's.
    const uint64_t trail = trail_before(index, largest);
    if (trail <= wanted) return read_singly({index, wanted});
    file.size = std::min((trail == index ? 2 * trail : trail) + wanted, largest);
    file.async_size = 1;
  }
  file.start = index;
  file.order = 0;
  read_window();
}

uint64_t ReadPath::trail_before(uint64_t index, uint64_t most) {
  const FolioCache::Page* nearest = folios_.find(extent_.first + index - 1);
  if (nearest == nullptr) return 0;
  // The kernel's backward walk, page_cache_prev_miss, leaves the folio that it starts in with one step.
  const uint64_t from = folios_.folio_of(*nearest).pages.first - extent_.first;
  uint64_t trail = 1;
  while (trail < most && trail <= from && resident(from - trail)) ++trail;
  return trail;
}

void ReadPath::on_mark(PageRun folio) {
  const uint64_t wanted = rest_.end() - extent_.first - folio.first;
  const uint64_t largest = largest_window(wanted);
  OpenFile& file = *file_;
  if (folio.contains(file.start + file.size - file.async_size)) {
    file.start += file.size;
    file.size = std::max(file.size, next_window(file.size, largest));
  } else {
    // The mark is another stream's, so its window is found again from what is cached.
    uint64_t cached = 1;
    while (cached <= largest && resident(folio.first + cached)) ++cached;
    if (cached > largest) return;
    file.start = folio.first + cached;
    file.size = next_window(cached + wanted, largest);
  }
  if (file.start < folio.first) return;  // It has wrapped round, past the last page id.
  file.order = std::min(file.order + 2, largest_order_);
  // The window ends where a whole folio does.
  const uint64_t alignment = uint64_t{1} << std::min<uint32_t>(file.order, std::countr_zero(largest));
  if (const uint64_t excess = (file.start + file.size) % alignment; excess < file.size) file.size -= excess;
  file.async_size = file.size;
  read_window();
}

void ReadPath::read_window() {
  OpenFile& file = *file_;
  file.order = std::min(file.order, floor_log2(file.size));
  const uint64_t mark = file.start + file.size - file.async_size;
  for (PageRun rest = within_file({file.start, file.size}); rest.count > 0;) {
    const auto order =
        std::min<uint32_t>(std::min(file.order, floor_log2(rest.count)), std::countr_zero(rest.first));
    const PageRun folio{rest.first, uint64_t{1} << order};
    for (uint64_t index = folio.first; index != folio.end(); ++index) {
      if (resident(index)) return read_singly(rest, mark);
    }
    add_folio(folio, folio.contains(mark));
    rest = {folio.end(), rest.count - folio.count};
  }
  start_read();
}

void ReadPath::read_singly(PageRun indices, std::optional<uint64_t> mark) {
  indices = within_file(indices);
  for (uint64_t index = indices.first; index != indices.end(); ++index) {
    if (!resident(index)) add_folio({index, 1}, index == mark);
  }
  start_read();
}

void ReadPath::add_folio(PageRun indices, bool marked) {
  const PageRun pages{extent_.first + indices.first, indices.count};
  if (pages.first != unread_.end()) start_read();
  if (unread_.count == 0) unread_.first = pages.first;
  unread_.count += pages.count;
  folios_.add({.pages = pages, .read = counts_.device_reads + 1, .marked = marked}, rest_);
}

void ReadPath::start_read() {
  if (unread_.count > 0) start_read_(std::exchange(unread_, {}));
}

PageRun ReadPath::within_file(PageRun indices) const {
  const uint64_t last = extent_.last - extent_.first;
  if (indices.first > last) return {};
  return {indices.first, std::min(indices.count - 1, last - indices.first) + 1};
}

}  // namespace pagecast
