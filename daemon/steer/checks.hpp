#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <utility>

#include "common/clock.hpp"

/// Each kind of advice is judged by its effect on one file, and is paused where it makes things worse. The
/// functions named `judge` return true when they start a pause.
namespace pagecast {

/// A pause that doubles, from a second to about four minutes, while failures follow each other.
class Backoff {
 public:
  bool pausing(Nanos time) const { return time < until_; }
  void on_success() { failures_ -= std::min(failures_, 1); }

  void on_failure(Nanos time) {
    if (time > until_ + (kSecond << kMostDoublings)) failures_ = 0;
    until_ = time + (kSecond << failures_);
    failures_ = std::min(failures_ + 1, kMostDoublings);
  }

 private:
  static constexpr int kMostDoublings = 8;

  Nanos until_ = 0;
  int failures_ = 0;
};

/// The usual time from one stall to the next, without advice.
class StallPace {
 public:
  void add(Nanos step) { latest_[added_++ % latest_.size()] = step; }

  /// Takes in the steps that were added, and returns the pace. The longest are left out, since programs also
  /// pause for reasons of their own.
  Nanos update() {
    // It is worked out anew only for a fair share of new steps.
    if (added_ - counted_ <= std::min(counted_, latest_.size()) / 8) return pace_;
    counted_ = added_;
    auto steps = latest_;
    const auto end = steps.begin() + static_cast<ptrdiff_t>(std::min(added_, steps.size()));
    std::sort(steps.begin(), end);
    const auto kept = end - (end - steps.begin()) / 8;
    return pace_ = std::accumulate(steps.begin(), kept, Nanos{0}) / (kept - steps.begin());
  }

 private:
  std::array<Nanos, 256> latest_{};
  size_t added_ = 0;
  size_t counted_ = 0;
  Nanos pace_ = 0;
};

/// Prefetch must be used, and must not slow the reader.
class PrefetchCheck {
 public:
  bool allows(Nanos time) const { return !backoff_.pausing(time); }
  void on_fetched(uint64_t pages) { fetched_ += static_cast<uint32_t>(pages); }
  void on_used(uint64_t pages) { used_ += static_cast<uint32_t>(pages); }

  /// A read that needed the device came `took` after the last one, where `usual` was the pace without advice.
  void on_step(Nanos took, Nanos usual) {
    ++steps_;
    // A margin, since the pace changes for other reasons too.
    lost_ += took - 2 * usual;
  }

  bool judge(Nanos time) {
    if (fetched_ < kPages && steps_ < kSteps) return false;
    const bool failed = fetched_ >= kPages ? 2 * used_ < fetched_ : lost_ > 0;
    failed ? backoff_.on_failure(time) : backoff_.on_success();
    if (failed || fetched_ >= kPages) fetched_ = used_ = 0;
    lost_ = steps_ = 0;
    return failed;
  }

 private:
  /// Several times what can be on its way.
  static constexpr uint32_t kPages = 8192;
  static constexpr uint32_t kSteps = 4096;

  Backoff backoff_;
  Nanos lost_ = 0;
  uint32_t fetched_ = 0;
  uint32_t used_ = 0;
  uint32_t steps_ = 0;
};

/// Dropped pages must not be read again while the kernel alone would still have had them.
class DropCheck {
 public:
  bool allows(Nanos time) const { return !backoff_.pausing(time); }
  void on_dropped(uint64_t pages) { debt_ -= std::min(debt_, pages / 8); }

  bool judge(uint64_t regretted_pages, uint64_t file_pages, Nanos time) {
    debt_ += regretted_pages;
    if (debt_ < std::clamp<uint64_t>(file_pages, 1, 2048) || !allows(time)) return false;
    backoff_.on_failure(time);
    debt_ = 0;
    return true;
  }

 private:
  Backoff backoff_;
  uint64_t debt_ = 0;
};

/// Decides whether the kernel's readahead is wasted on a file. A suspicion starts a trial, in which hits are
/// traced to see whether pages that were read ahead are used before they are evicted.
class ReadaheadCheck {
 public:
  enum class State : uint8_t { on, on_trial, off };

  State state() const { return state_; }
  /// Tells it of pages that the kernel has read ahead.
  void on_readahead(uint64_t pages) { cost_ += state_ == State::on ? pages : 0; }
  /// During a trial, tells it of pages that were read ahead and evicted unread.
  void on_wasted(uint64_t pages) { cost_ += state_ == State::on_trial ? pages : 0; }
  /// During a trial, tells it of a read that readahead has saved from stalling. These come sooner than
  /// evictions, so they count only from the first eviction.
  void on_saved() { benefit_ += state_ == State::on_trial && cost_ > 0 ? kPagesPerStall : 0; }

  /// Tells it of a read that missed, or would have. `run` is the pages in order just before it. While all
  /// fits in memory, a page that was read ahead keeps until the program comes to it.
  void on_stall(uint64_t pages, uint64_t run, bool memory_is_short, Nanos time) {
    constexpr uint32_t kStalls = 256;
    constexpr uint32_t kTrialPages = 8192;
    constexpr uint64_t kScan = 256;
    if (state_ == State::on) {
      benefit_ += pages;
      if (++stalls_ < kStalls) return;
      enter(cost_ > benefit_ && memory_is_short && !backoff_.pausing(time) ? State::on_trial : State::on);
    } else if (state_ == State::on_trial) {
      if (++stalls_ < 64 * kStalls && cost_ + benefit_ < kTrialPages) return;
      waste_per_stall_ = static_cast<uint32_t>(cost_ / stalls_);
      cost_ > 2 * benefit_ ? enter(State::off) : fail(time);
    } else {
      // Readahead might have saved each stall that goes on with a run, but for the first.
      benefit_ += run > pages ? kPagesPerStall : 0;
      if (run >= kScan || benefit_ > uint64_t{kStalls} * (waste_per_stall_ + 1)) return fail(time);
      if (++stalls_ == kStalls) enter(State::off);
    }
  }

 private:
  /// A stall takes about as long as reading so many more pages.
  static constexpr uint64_t kPagesPerStall = 16;

  void enter(State state) {
    state_ = state;
    cost_ = benefit_ = stalls_ = 0;
  }

  void fail(Nanos time) {
    backoff_.on_failure(time);
    enter(State::on);
  }

  Backoff backoff_;
  uint32_t stalls_ = 0;
  uint32_t waste_per_stall_ = 0;
  uint64_t cost_ = 0;  // these two are of readahead, in pages, since the state was entered
  uint64_t benefit_ = 0;
  State state_ = State::on;
};

}  // namespace pagecast
