#include "advisor/eviction/reclaimer.hpp"

#include <algorithm>
#include <bit>

#include "base/page_set.hpp"
#include "base/units.hpp"
#include "policy/registry.hpp"

namespace pagecast::advisor {
namespace {

/// It has room for twice the extents that fill the memory, since some are only partly resident, or for these.
constexpr uint64_t kFewestExtents = 1 << 17;
/// In memories. Keeping part of a longer loop would save too little.
constexpr uint64_t kLongestLoop = 4;
/// Tracing hits and dropping pages must save at least this share of the bulk reads.
constexpr double kLeastGain = 1.0 / 8;
/// A mapping's use cannot be seen, so its pages are dropped only behind a run of so many extents.
constexpr uint8_t kShortestMappedRun = 16;
/// So many scattered reads between two visits leave an extent to the kernel.
constexpr uint8_t kMostStrays = 4;

}  // namespace

Reclaimer::Reclaimer(uint64_t capacity) : engine_(make_policy({"blind-oracle", "none"}), *this, 0) {
  set_capacity(capacity);
}

void Reclaimer::set_capacity(uint64_t pages) {
  capacity_ = std::max<uint64_t>(pages, 16 * kExtentPages);
  history_.set_limit(std::max<size_t>(kLongestLoop * capacity_ / kExtentPages, kFewestExtents / 2));
  combiner_.set_capacity(capacity_ / kExtentPages);
  hot_set_.set_capacity(capacity_);
}

void Reclaimer::set_miss_time(Nanos latency) {
  // What tracing and dropping take of the processor's time for a page does not grow with the device's.
  constexpr double kBulkPageOnFlash = 2.5 * kMicrosecond;
  scattered_cost_ = std::max(kLeastScatteredCost, static_cast<double>(latency) / kBulkPageOnFlash);
}

void Reclaimer::on_readahead(uint64_t pages) {
  // One report may stand for several windows, so it takes two.
  const uint64_t confirmed = std::min(pages, std::exchange(latest_readahead_, pages));
  readahead_window_ = std::max(confirmed, readahead_window_ - readahead_window_ / 16);
}

void Reclaimer::set_sees_hits(bool sees) { blind_until_ = sees ? std::min(blind_until_, now_) : kNever; }

/// How far a reader goes on before it is surely done with an extent.
Time Reclaimer::lag() const { return std::clamp<Time>(capacity_ / 128, 2 * kExtentPages, 4096); }

/// The free memory that readers use up while a drop is on its way. Readahead takes a whole window at once.
uint64_t Reclaimer::least_margin() const {
  const uint64_t window = std::min(readahead_window_ + readahead_window_ / 8, capacity_ / 4);
  return std::max(std::clamp<uint64_t>(capacity_ / 32, 256, 32768), window);
}

void Reclaimer::fetch(FrameId frame, const Access& /*access*/) { extents_[frame] = {}; }

void Reclaimer::evict(FrameId frame, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) {
  tracked_pages_ -= std::popcount(std::exchange(extents_[frame].resident, 0));
}

FrameId Reclaimer::track(PageId extent) {
  if (const FrameId frame = engine_.find(extent); frame != kNoFrame) return frame;
  if (engine_.free_frames() == 0 &&
      engine_.capacity() < std::max(kFewestExtents, 2 * capacity_ / kExtentPages)) {
    extents_.resize(std::max<size_t>(2 * extents_.size(), 256));
    engine_.resize(static_cast<uint32_t>(extents_.size()));
  }
  const FrameId frame = engine_.access({.page = extent}).frame;
  protect(frame);
  return frame;
}

/// Makes the extent the last that the evictor would choose.
void Reclaimer::protect(FrameId frame) {
  extents_[frame].droppable = false;
  extents_[frame].used = now_;
  engine_.hint(engine_.page_in(frame), {.next_use = 1});
}

bool Reclaimer::on_insert(PageRun folio, bool mapped, uint32_t largest_folio) {
  inserted_ += folio.count;
  bool regretted = false;
  for_each_group(folio, [&](PageId id, uint64_t pages) {
    const FrameId frame = track(id);
    Extent& extent = extents_[frame];
    if (extent.droppable) protect(frame);
    tracked_pages_ += std::popcount(pages & ~std::exchange(extent.resident, extent.resident | pages));
    extent.folio_pages =
        std::max({extent.folio_pages, largest_folio, static_cast<uint32_t>(std::bit_ceil(folio.count))});
    extent.mapped |= mapped;
    if (const Visits* past = history_.find(id); past != nullptr && past->dropped) {
      const bool saw_all = !mapped && past->last > blind_until_;
      regretted |= now_ - past->last < (saw_all ? capacity_ / 2 : 2 * lag());
    }
    if (blind_until_ == kNever) touch(frame, pages);
  });
  if (regretted) add_gain(-static_cast<double>(folio.count));
  expire_some();
  return regretted;
}

/// Whether a read is short, and neither starts a file nor lies near one of its reader's latest.
bool Reclaimer::is_scattered(PageRun pages, SourceId reader) {
  auto& latest = latest_extents_[reader % latest_extents_.size()];
  const PageId extent = pages.first / kExtentPages;
  auto* const near = std::ranges::find_if(latest, [&](PageId each) { return extent + 1 - each <= 2; });
  auto* const place = near == latest.end() ? near - 1 : near;
  std::rotate(latest.begin(), place, place + 1);
  latest.front() = (pages.end() - 1) / kExtentPages;
  return near == latest.end() && pages.count < HotSet::kLongestRead && index_of(pages.first) > 0;
}

void Reclaimer::on_read(PageRun pages, SourceId reader, bool was_hit) {
  const bool scattered = is_scattered(pages, reader);
  bool in_bulk = false;
  for_each_group(pages, [&](PageId id, uint64_t mask) {
    const FrameId frame = engine_.find(id);
    if (frame == kNoFrame || (extents_[frame].resident & mask) == 0) return;
    if (scattered && ++extents_[frame].strays == kMostStrays) return engine_.drop(frame);
    if (scattered && extents_[frame].droppable && extents_[frame].distance == 0) protect(frame);
    // A scan has left it behind, and somebody else has come.
    in_bulk |= !(scattered && was_hit && now_ - extents_[frame].used > 2 * lag());
    const Time before = now_;
    touch(frame, mask);
    if (now_ != before) move_cursor(reader, id);
  });
  if (in_bulk || pages.count >= HotSet::kLongestRead) return;
  const double pushed_out = scattered_cost_ * hot_set_.on_read(pages.first, now_, was_hit && scattered);
  add_gain(pushed_out);
  combiner_.credit(pushed_out / kExtentPages);
}

void Reclaimer::move_cursor(SourceId reader, PageId extent) {
  auto* cursor = std::ranges::find(cursors_, reader, &Cursor::reader);
  if (cursor == cursors_.end()) cursor = std::ranges::min_element(cursors_, {}, &Cursor::time);
  *cursor = {reader, extent, now_};
}

void Reclaimer::on_fault(PageRun pages, SourceId reader) {
  const FrameId frame = engine_.find(pages.first / kExtentPages);
  if (frame == kNoFrame) return on_read({pages.first, 1}, reader);
  // The kernel may map a large folio whole.
  const uint64_t span = std::max<uint64_t>(extents_[frame].folio_pages, kExtentPages);
  const PageId first = pages.first / span * span;
  const PageRun around{first, (pages.end() - first + span - 1) / span * span};
  for_each_group(around, [&](PageId id, uint64_t /*mask*/) {
    if (const FrameId each = engine_.find(id); each != kNoFrame) extents_[each].mapped = true;
  });
  on_read(around, reader);
}

/// An extent is visited when all of it has been read.
void Reclaimer::touch(FrameId frame, uint64_t pages) {
  Extent& extent = extents_[frame];
  // A reader that has come back and is under way.
  if (extent.droppable && std::popcount(extent.touched | pages) > std::popcount(extent.resident) / 4)
    protect(frame);
  extent.touched |= pages;
  if ((extent.resident & ~extent.touched) == 0) visit(frame);
}

void Reclaimer::visit(FrameId frame) {
  const PageId id = engine_.page_in(frame);
  Extent& extent = extents_[frame];
  extent.strays = 0;
  const Visits* before = history_.find(id - 1);
  const uint8_t run = before != nullptr && now_ - before->last < 4 * lag() + extent.folio_pages
                          ? std::min<uint8_t>(before->run + 1, kShortestMappedRun)
                          : 0;
  Visits& visits = history_.get(id);
  const bool goes_on = visits.last != 0 && now_ - visits.last < lag() + extent.folio_pages;
  if (!goes_on) {
    Time distance = visits.last == 0 ? 0 : now_ - visits.last;
    // The clock stands still while hits go unseen, so a loop seems shorter once part of it is kept.
    if (visits.dropped && (extent.mapped || visits.last <= blind_until_) && distance > 2 * lag())
      distance = std::max(distance, visits.distance());
    visits.add(distance);
    visits.run = run;
    visits.pages = 0;
  }
  visits.dropped = false;
  const uint8_t pages = static_cast<uint8_t>(std::popcount(extent.resident));
  const uint64_t more = pages - std::min(pages, std::exchange(visits.pages, pages));
  if (more == 0) return;
  visits.last = now_ += more;
  extent.distance = extent.mapped && visits.run < kShortestMappedRun ? 0 : visits.distance();
  protect(frame);
  // Where hits go unseen, the visits are only what the real cache has missed.
  if (!goes_on && !extent.mapped && blind_until_ != kNever) {
    const Time next = extent.distance < capacity_ / 8 * 7 ? 0 : now_ + extent.distance;
    combiner_.on_visit(id, now_, extent.distance == 0 ? kNever : next);
  }
  // Of a loop that is too long for the kernel, as much as fits can be kept.
  const double saved = extent.distance >= capacity_ / 8 * 7 ? ratio(capacity_, extent.distance) : 0;
  // Reads that the kernel serves anyway count against it only a little, since they are cheap to trace.
  const double cost = saved == 0 && extent.distance != 0 ? kLeastGain / 4 : kLeastGain;
  add_gain((saved - cost) * static_cast<double>(more));
  extra_margin_ -= std::min(extra_margin_, (more + 63) / 64);

  in_use_.emplace_back(id, now_);
  while (!in_use_.empty()) {
    const auto [oldest, time] = in_use_.front();
    const FrameId each = engine_.find(oldest);
    if (now_ - time < lag() + (each == kNoFrame ? 0 : extents_[each].folio_pages)) break;
    in_use_.pop_front();
    if (each == kNoFrame || extents_[each].used != time) continue;
    extents_[each].touched = 0;
    predict(each);
  }
}

/// Tells the evictor when an extent whose reader has moved on is expected again.
void Reclaimer::predict(FrameId frame) {
  Extent& extent = extents_[frame];
  const PageId id = engine_.page_in(frame);
  // It may be in constant use.
  if (extent.mapped && extent.distance == 0) return engine_.drop(frame);
  // The kernel would keep these.
  if ((extent.distance != 0 && extent.distance < capacity_ / 8 * 7) || is_followed(id)) return;
  extent.droppable = true;
  engine_.hint(id, {.next_use = extent.distance == 0 ? 0 : extent.used + extent.distance});
}

/// Whether some thread is on its way to the extent, close enough behind to find it still there.
bool Reclaimer::is_followed(PageId extent) const {
  return std::ranges::any_of(cursors_, [&](const Cursor& cursor) {
    return cursor.time != 0 && now_ - cursor.time < capacity_ / 2 && cursor.extent < extent &&
           extent - cursor.extent < capacity_ / kExtentPages / 2 &&
           file_of(cursor.extent * kExtentPages) == file_of(extent * kExtentPages);
  });
}

/// Extents that have not come back when they should have are the first to go.
void Reclaimer::expire_some() {
  for (int step = 0; step < 4 && !extents_.empty(); ++step) {
    expiry_hand_ = (expiry_hand_ + 1) % engine_.capacity();
    Extent& extent = extents_[expiry_hand_];
    if (extent.resident == 0 || (extent.droppable && extent.distance == 0)) continue;
    if (now_ - extent.used <= std::max(2 * extent.distance, capacity_)) continue;
    extent.distance = 0;
    predict(expiry_hand_);
  }
}

void Reclaimer::add_gain(double pages) {
  const auto capacity = static_cast<double>(capacity_);
  gain_ = std::clamp(gain_ + pages, 0.0, capacity / 8);
  helping_ = gain_ > (helping_ ? 0 : capacity / 64);
}

bool Reclaimer::on_remove(PageRun pages) {
  bool chosen = false;
  for_each_group(pages, [&](PageId id, uint64_t mask) {
    const FrameId frame = engine_.find(id);
    if (frame == kNoFrame) {
      const Visits* past = history_.find(id);
      chosen |= past != nullptr && past->dropped;
      return;
    }
    Extent& extent = extents_[frame];
    const int gone = std::popcount(extent.resident & mask);
    tracked_pages_ -= gone;
    extent.resident &= ~mask;
    extent.touched &= ~mask;
    // The drops came too late.
    if (helping_ && inserted_ > kernels_turn_until_ + least_margin())
      extra_margin_ = std::min(extra_margin_ + gone / 4, capacity_ / 8);
    if (extent.resident == 0) engine_.drop(frame);
  });
  return chosen;
}

bool Reclaimer::holds(PageRun pages) const {
  bool all = true;
  for_each_group(pages, [&](PageId id, uint64_t mask) {
    const FrameId frame = engine_.find(id);
    all &= frame != kNoFrame && (mask & ~extents_[frame].resident) == 0;
  });
  return all;
}

uint64_t Reclaimer::shortfall(uint64_t free, uint64_t cached) {
  const uint64_t margin = least_margin() + extra_margin_;
  if (!can_help() || free >= margin || inserted_ < kernels_turn_until_) return 0;
  if (inserted_ < next_kernels_turn_) return margin - free;
  // Only the kernel can tell whether pages that nobody was seen to read are stale. While there are many, it
  // is left one eviction in eight, unless they keep turning out to be in use.
  const uint64_t turn = margin + capacity_ / 16;
  const bool is_first = std::exchange(next_kernels_turn_, inserted_ + 8 * turn) == 0;
  const uint64_t unseen = cached - std::min(cached, tracked_pages_ + hot_set_.pages_in_use(now_));
  if (hot_set_.take_found_pages() > unseen / 32 || is_first || unseen < capacity_ / 8) return margin - free;
  kernels_turn_until_ = inserted_ + turn;
  return 0;
}

void Reclaimer::choose(uint64_t free, uint64_t cached, std::vector<Victim>& victims) {
  constexpr int kMostSparedAtOnce = 4096;
  int spared = 0;
  for (uint64_t wanted = shortfall(free, cached); wanted > 0 && engine_.resident() > 0;) {
    const FrameId frame = engine_.evictor().choose_victim({});
    const Extent& extent = extents_[frame];
    if (!extent.droppable || spared == kMostSparedAtOnce) return;
    // It may have been in use all the while that hits went unseen, and gets a turn in which to show that.
    if (extent.distance == 0 && extent.used < blind_until_ && blind_until_ != kNever) {
      protect(frame);
      ++spared;
    } else {
      wanted -= std::min(wanted, take_folio(frame, victims));
    }
  }
}

/// The kernel drops a large folio only whole. Returns the number of pages.
uint64_t Reclaimer::take_folio(FrameId frame, std::vector<Victim>& victims) {
  const uint64_t extents = std::max<uint64_t>(extents_[frame].folio_pages / kExtentPages, 1);
  const PageId first = engine_.page_in(frame) / extents * extents;
  for (PageId id = first; id < first + extents; ++id) {
    if (const FrameId each = engine_.find(id); each != kNoFrame && !extents_[each].droppable) {
      if (now_ - extents_[each].used > lag() + 2 * extents * kExtentPages) return protect(frame), 0;
    }
  }
  uint64_t taken = 0;
  for (PageId id = first; id < first + extents; ++id) {
    const FrameId each = engine_.find(id);
    if (each == kNoFrame) continue;
    const Extent& extent = extents_[each];
    for (uint64_t left = extent.resident; left != 0;) {
      const int from = std::countr_zero(left);
      const int count = std::countr_one(left >> from);
      left = from + count == 64 ? 0 : left >> (from + count) << (from + count);
      const PageRun run{id * kExtentPages + from, static_cast<uint64_t>(count)};
      taken += run.count;
      PageRun* last =
          victims.empty() || victims.back().mapped != extent.mapped ? nullptr : &victims.back().pages;
      if (last != nullptr && (last->end() == run.first || last->first == run.end())) {
        *last = {std::min(last->first, run.first), last->count + run.count};
      } else {
        victims.push_back({run, extent.mapped});
      }
    }
    history_.get(id).dropped = true;
    engine_.drop(each);
  }
  return taken;
}

}  // namespace pagecast::advisor
