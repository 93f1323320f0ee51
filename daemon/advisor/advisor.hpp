#pragma once

#include <map>
#include <memory>
#include <optional>

#include "advisor/eviction/eviction.hpp"
#include "advisor/lead.hpp"
#include "advisor/ledger.hpp"
#include "advisor/neighbours.hpp"
#include "advisor/predictor.hpp"
#include "advisor/readahead_judge.hpp"
#include "advisor/recent_pages.hpp"

namespace pagecast::advisor {

/// Decides what the kernel should fetch and drop for the processes under one memory limit, and where its
/// readahead should be off. It does no I/O, has no clock, and belongs to one thread. Nothing in a Read is
/// trusted.
class Advisor {
 public:
  struct Options {
    uint64_t memory_pages = 0;  ///< that the kernel has room for
    uint32_t page_shift = 12;
    /// Advice waits for its process's next read, which the feed then reports through `on_given`.
    bool advice_waits = false;
    bool sees_insertions = false;  ///< the feed tells `eviction` of them
    bool predicts_streams = true;
    bool evicts = true;
  };

  /// What a read came to.
  enum class Outcome : uint8_t {
    unforeseen,
    late,      ///< it was foreseen, but advice had not been given
    foreseen,  ///< advice had been given for it
    scan,      ///< it is part of a scan
    repeated,  ///< its pages were read a moment ago
  };

  /// What may be done on account of a read.
  struct Uses {
    bool prefetches;
    bool evicts;
  };

  struct Counts {
    uint64_t advised_reads = 0;
    uint64_t advised_pages = 0;  ///< resident or not, with the gaps that were read through
    uint64_t used_pages = 0;
  };

  explicit Advisor(const Options& options);

  void add_predictor(std::unique_ptr<Predictor> predictor) { predictors_.push_back(std::move(predictor)); }
  /// Takes reads that were made in this order before it existed.
  void recall(std::span<const PageRun> order) {
    for (const auto& predictor : predictors_) predictor->recall(order);
  }
  /// Tells it how many pages of files the kernel has room for, and how many of those are free.
  void set_memory(uint64_t capacity, uint64_t free, bool is_limited);
  /// From now on it is another memory that `set_memory` describes.
  void forget_memory() { eviction_.reset(); }
  /// While memory is not short, a page that is fetched too early or in vain pushes nothing out.
  bool memory_is_short() const { return memory_is_short_; }
  /// Is null for as long as memory has been plentiful and without a limit. `on_read` feeds it.
  Eviction* eviction() { return eviction_ ? &*eviction_ : nullptr; }
  /// Without hits, it cannot tell what readahead saves.
  void set_sees_hits(bool sees);
  /// Takes what a device has read in all, for any program. Call it a few times a second.
  void on_device_counters(DeviceId id, Nanos now, uint64_t reads, uint64_t pages);

  Outcome on_read(const Read& read, Uses uses = {true, true});
  /// For a predictor that works in batches: what is worth offering now, to the thread that made this read.
  Terms terms_for(const Read& read);
  /// An order that is known is followed further than the device needs, to find reads that can be merged.
  uint64_t lead_of_known_order(const Terms& terms) const {
    return std::min(std::max<uint64_t>(terms.lead, kLeastLead), options_.memory_pages / 8);
  }
  void offer(const Offer& offer, const Read& read);
  /// Takes a fault that has mapped whichever pages of a window were resident, and returns the reads that it
  /// is taken to stand for.
  std::vector<PageRun> expected_in(PageRun window);
  /// Tells it that a process has given the kernel the advice that was addressed to it until `time`.
  void on_given(SourceId process, Nanos time);
  /// Tells it how many pages of some advice the kernel lacked.
  void on_fetched(uint64_t advised_pages, uint64_t fetched_pages);
  /// Tells it of pages that have left the kernel's cache.
  void on_remove(PageRun pages) { recent_.erase(pages); }

  /// Appends what should be done now.
  void advise(Nanos now, Advice& advice);
  /// Whether `advise` may have more to give soon, even if nothing is read.
  bool is_backed_up() const;
  /// Whether the page is one that it expects to be read.
  bool awaits(PageId page) { return ledger_.find(page) != nullptr; }
  bool was_read_lately(PageRun pages) const {
    return recent_.contains(pages.first) && recent_.contains(pages.end() - 1);
  }
  /// Whether advice has gone out for it, too.
  bool has_advised(PageId page) { return awaits(page) && ledger_.find(page)->serial != 0; }

  /// Whether a file's readahead looks wasteful, so that seeing the hits would be worth their cost.
  bool doubts_readahead(FileId file) const;
  /// Whether a scan is about to push pages out, and only hits can show if those are in use.
  bool fears_scan(Nanos now) const { return memory_is_short_ && eviction_ && eviction_->lets_scan_pass(now); }

  const DeviceMeter& meter(DeviceId id) { return device_for(id).scheduler.meter(); }
  const Counts& counts() const { return counts_; }
  /// Whether a predictor's table is too small for what it sees.
  bool overflows() const;
  void for_each_device(const std::function<void(DeviceId, const DeviceMeter&)>& visit) const;

 private:
  struct Device {
    Scheduler scheduler;
    Neighbours neighbours;
    Lead lead;
    SourceId advised_thread = 0;
  };

  /// Threads may share one.
  struct Thread {
    std::array<PageRun, 4> runs;  ///< the latest first
    std::array<Trust, kBases> trust;
    Nanos last_ended;
    bool pauses;  ///< between reads, for long enough that advice can come
    uint32_t stalls_since_help;
    float scan_share;  ///< of its latest runs, those that became scans
  };

  struct File {
    FileId id;
    SourceId process;
    uint64_t pages;  ///< up to the last that was read
    ReadaheadJudge readahead;
    bool saw_hits;        ///< when it was last judged
    uint8_t bare_stalls;  ///< in a row, within forward runs, for which the kernel read nothing ahead

    /// The program may have turned it off itself.
    bool has_readahead() const { return !readahead.is_off() && bare_stalls < 8; }
  };

  Device& device_for(DeviceId id);
  File& file_for(const Read& read);
  static uint64_t extend_run(Thread& thread, PageRun pages);
  Outcome look_up(const Read& read);
  /// Where most of the data fits, a page that was read ahead keeps until the program comes to it.
  bool outgrows_memory() const { return 2 * footprint_ > 3 * options_.memory_pages; }
  bool is_repeated(const Read& read);
  void judge_readahead(const Read& read, Outcome outcome, bool continues, const DeviceMeter& meter);
  void predict(const Read& read, Outcome outcome, bool continues, Thread& thread);
  uint32_t lead_for(const Read& read, Device& device) const;
  void settle(const Ledger::Guess& guess);

  Options options_;
  RecentPages recent_;
  RecentPages stalled_regions_;
  uint32_t unexpected_stalls_ = 0;
  std::vector<std::unique_ptr<Predictor>> predictors_;
  std::vector<Offer> offers_;
  Ledger ledger_;
  std::optional<Eviction> eviction_;
  std::map<DeviceId, Device> devices_;
  LazyArray<Thread> threads_;
  LazyArray<File> files_;
  uint64_t footprint_ = 0;  // the pages of those
  std::vector<ReadaheadSetting> settings_;
  uint64_t clock_ = 0;
  bool memory_is_short_ = false;
  bool sees_hits_ = true;
  Counts counts_;
};

}  // namespace pagecast::advisor
