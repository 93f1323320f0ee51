#pragma once

#include <deque>
#include <functional>

#include "advisor/backlog.hpp"
#include "advisor/events.hpp"
#include "common/advisor/device_meter.hpp"

namespace pagecast::advisor {

/// Turns the pages that are wanted of one device into its reads: the most urgent first, merged with their
/// neighbours, and no more at once than fills the device's pipe.
///
/// The kernel does not say when advice has been carried out. A read is known to have ended when its pages are
/// used, and that also gives its latency if the reader had to wait.
class Scheduler {
 public:
  /// Numbers the reads that it has released, from 1.
  using Serial = uint64_t;
  /// Is told the first page of each wanted run that goes into a read.
  using OnRelease = std::function<void(PageId, Serial)>;

  /// Requires at most kLongestFetch pages, none of which is waiting already.
  void add(PageRun pages, uint64_t due, SourceId process) { waiting_.add(pages, due, process); }
  /// Takes back the run that starts at this page.
  void cancel(PageId first) { waiting_.cancel(first); }
  /// Appends the reads for which there is room. Unless `given` is true, they have not reached the kernel
  /// until `on_given` says so.
  void release(Nanos now, bool given, std::vector<Fetch>& fetches, const OnRelease& on_release);
  void on_given(SourceId process, Nanos time);

  /// Tells it that pages of that read were used. Returns false if the advice came too late for this use.
  bool on_use(Serial serial, const Read& read);
  /// Tells it of a read that waited for the device, and that no advice had come before.
  void on_stall(const Read& read);

  /// Tells it of any other read for which the kernel fetched pages.
  void on_readahead(const Read& read) { remember(read, read.fetched); }

  /// Whether runs are waiting for room.
  bool is_backed_up() const { return !waiting_.empty(); }
  DeviceMeter& meter() { return meter_; }
  const DeviceMeter& meter() const { return meter_; }

 private:
  struct Released {
    Nanos time = 0;  ///< when it was given, or until then when it was released
    uint64_t pages = 0;
    uint64_t pages_before = 0;  ///< in all earlier reads
    double cost = 0;
    SourceId process = 0;
    bool given = false;
    bool alone = false;  ///< no other advice was under way
    bool ended = false;
    bool used = false;
  };

  struct Wait {
    Nanos ended = 0;
    SourceId thread = 0;
    uint32_t pages = 0;  ///< that it fetched itself
  };

  void end(Released& read);
  void expire(Nanos now);
  /// Describes a wait. `before` is how many of `released_` can have been ahead of it.
  DeviceMeter::Sample sample(const Read& read, Nanos started, size_t before) const;
  void remember(const Read& read, uint64_t pages);

  DeviceMeter meter_;
  Backlog waiting_;
  std::deque<Released> released_;
  Serial first_serial_ = 1;  // of released_.front()
  size_t ended_ = 0;         // so many at its front have ended
  uint64_t released_pages_ = 0;
  size_t not_given_ = 0;
  size_t reads_under_way_ = 0;
  double cost_under_way_ = 0;
  std::deque<Wait> waits_;
};

}  // namespace pagecast::advisor
