#pragma once

#include "advisor/backlog.hpp"
#include "advisor/lead.hpp"
#include "advisor/neighbours.hpp"
#include "common/advisor/throttle.hpp"

namespace pagecast::advisor {

/// What a Scheduler is to advice, this is to a cache that does its own reading, and so sees each read end.
/// Pages wait here until the device has room for them, or until a reader needs them.
class Pacer {
 public:
  /// A read that the caller is to start at once, and to hand back when it has ended.
  struct Started {
    PageRun pages;
    Throttle::Ticket ticket;
  };

  explicit Pacer(uint32_t page_shift) : page_shift_(page_shift) {}

  /// The most pages in one read.
  uint64_t longest_read() const { return std::max<uint64_t>(kLargestRead >> page_shift_, 1); }
  /// Takes at most so many, none of which is waiting already. Runs of different kinds are not merged.
  void add(PageRun pages, SourceId kind = 0) { backlog_.add(pages, ++added_, kind); }
  /// Returns a read with some of these pages, if any is waiting, however busy the device is.
  std::optional<Started> start_now(PageRun pages, Nanos now);
  /// Returns the read of the pages that have waited longest, if the device has room.
  std::optional<Started> start_next(Nanos now);
  void on_end(const Started& read, Nanos now) { throttle_.on_end(read.ticket, now); }
  /// Takes what the device has read in all, for any program, in pages of 4 KiB.
  void on_device_counters(Nanos now, uint64_t reads, uint64_t pages);

  /// Returns how many accesses ahead a cache of so many frames should prefetch. An order that is known is
  /// followed as far as is allowed, since that merges the most reads.
  uint32_t lead_for(const Lead& lead, uint32_t frames, bool knows_order) const;
  bool is_idle() const { return backlog_.empty() && throttle_.is_idle(); }
  DeviceMeter& meter() { return throttle_.meter(); }
  const DeviceMeter& meter() const { return throttle_.meter(); }

 private:
  PageRun take(PageId first);
  /// The meter counts pages of 4 KiB.
  uint64_t small_pages(PageRun pages) const {
    return std::max<uint64_t>(pages.count << page_shift_ >> 12, 1);
  }

  uint32_t page_shift_;
  Throttle throttle_;
  Neighbours neighbours_;
  Backlog backlog_;
  uint64_t added_ = 0;
};

}  // namespace pagecast::advisor
