#pragma once

#include <algorithm>
#include <utility>

#include "protocol/channel.hpp"

namespace pagecast {

/// Joins the access events of one thread's long scan into larger ones, which cost the policy far less a page.
/// Shorter runs keep their requests as they were, since those are what patterns are made of.
class ScanMerger {
 public:
  /// Takes the next event, and calls `take` with those that are complete, in order. With `fill_gaps`, a scan
  /// is taken to have gone on through the events that the client dropped; the evictor would otherwise think
  /// those pages idle.
  template <typename Take>
  void add(protocol::AccessEvent event, bool fill_gaps, const Take& take) {
    const bool after_gap = (event.flags & protocol::AccessEvent::after_gap) != 0;
    event.flags &= ~protocol::AccessEvent::after_gap;
    if (after_gap && fill_gaps && run_ >= kLongScan && event.handle == last_.handle) {
      for (uint64_t next = last_.first + last_.count; event.first - next - 1 < kLongestGap;
           next += last_.count) {
        add({.handle = event.handle, .first = next, .count = std::min(event.first - next, kMostPages - 1)},
            false, take);
      }
    }
    const bool goes_on = event.handle == last_.handle && event.first == last_.first + last_.count;
    run_ = goes_on ? run_ + event.count : 0;
    last_ = event;
    const bool plain =
        event.kind == protocol::AccessEvent::Kind::hit && event.next_use == 0 && event.count < kMostPages;
    const bool joins = plain && run_ >= kLongScan;
    if (!joins || event.flags != open_.flags || open_.count >= kMostPages) flush(take);
    if (!joins) return take(event);
    if (open_.count == 0) {
      open_ = event;
    } else {
      open_.count += event.count;
    }
  }

  /// Calls `take` with the event that is still being joined, if there is one.
  template <typename Take>
  void flush(const Take& take) {
    if (open_.count > 0) take(std::exchange(open_, {}));
  }

 private:
  static constexpr uint64_t kLongScan = 512;
  static constexpr uint64_t kLongestGap = 32768;
  static constexpr uint64_t kMostPages = 32;

  protocol::AccessEvent last_;
  protocol::AccessEvent open_;
  uint64_t run_ = 0;
};

}  // namespace pagecast
