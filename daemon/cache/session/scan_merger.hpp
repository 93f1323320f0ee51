#pragma once

#include <algorithm>
#include <utility>

#include "protocol/channel.hpp"

namespace pagecast {

/// Joins the notes of one thread's long scan into larger ones, which cost the policy far less a page.
/// Shorter runs keep their requests as they were, since those are what patterns are made of.
class ScanMerger {
 public:
  /// Calls `take` with the notes that are complete, in order. With `fill_gaps`, a scan is taken to have gone
  /// on through notes that were dropped; the evictor would otherwise think those pages idle.
  template <typename Take>
  void add(protocol::Note note, bool fill_gaps, const Take& take) {
    const bool after_gap = (note.flags & protocol::Note::after_gap) != 0;
    note.flags &= ~protocol::Note::after_gap;
    if (after_gap && fill_gaps && run_ >= kLongScan && note.handle == last_.handle) {
      for (uint64_t next = last_.first + last_.count; note.first - next - 1 < kLongestGap;
           next += last_.count) {
        add({.handle = note.handle, .first = next, .count = std::min(note.first - next, kMostPages - 1)},
            false, take);
      }
    }
    const bool goes_on = note.handle == last_.handle && note.first == last_.first + last_.count;
    run_ = goes_on ? run_ + note.count : 0;
    last_ = note;
    const bool plain =
        note.kind == protocol::Note::Kind::hit && note.next_use == 0 && note.count < kMostPages;
    const bool joins = plain && run_ >= kLongScan;
    if (!joins || note.flags != open_.flags || open_.count >= kMostPages) flush(take);
    if (!joins) return take(note);
    if (open_.count == 0) {
      open_ = note;
    } else {
      open_.count += note.count;
    }
  }

  template <typename Take>
  void flush(const Take& take) {
    if (open_.count > 0) take(std::exchange(open_, {}));
  }

 private:
  static constexpr uint64_t kLongScan = 512;
  static constexpr uint64_t kLongestGap = 32768;
  static constexpr uint64_t kMostPages = 32;

  protocol::Note last_;
  protocol::Note open_;
  uint64_t run_ = 0;
};

}  // namespace pagecast
