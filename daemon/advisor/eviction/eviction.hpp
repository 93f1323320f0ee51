#pragma once

#include "advisor/events.hpp"
#include "advisor/eviction/reclaimer.hpp"
#include "base/page_set.hpp"
#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

/// The advisor's side that drops pages. It feeds a Reclaimer, and keeps count of the drops that are on their
/// way.
class Eviction {
 public:
  /// A feed that does not see insertions takes each page of a scan to have been fetched for that scan, unless
  /// a scattered read has stalled on it.
  Eviction(uint64_t capacity, bool sees_insertions);

  void set_capacity(uint64_t pages) { reclaimer_.set_capacity(pages); }
  void set_miss_time(Nanos latency) { reclaimer_.set_miss_time(latency); }
  void set_sees_hits(bool sees) { reclaimer_.set_sees_hits(sees); }

  /// Takes one folio that was fetched as part of a bulk read.
  /// Returns whether it had been dropped so lately that the kernel alone would still have had it.
  bool on_insert(PageRun folio, bool mapped, Nanos time);
  /// `run` is how many pages of its forward run came before the read.
  void on_read(Read read, uint64_t run);
  /// Takes a fault, after which more of the mapping is used unseen.
  void on_fault(PageRun pages, SourceId thread, Nanos time);
  /// Takes pages that have left the kernel's cache. Returns true if it had chosen them.
  bool on_remove(PageRun pages) { return reclaimer_.on_remove(pages); }

  /// Whether pages are being read in bulk, in a way that dropping some would help.
  bool wants_drops(Nanos now) const { return reclaimer_.can_help() && now - active_at_ < kSecond; }
  /// Whether pages are being read in bulk, and it has no reason yet to drop any.
  bool lets_scan_pass(Nanos now) const { return !reclaimer_.can_help() && now - active_at_ < kSlowestMiss; }
  /// Whether it knows that all of the pages are resident.
  bool holds(PageRun pages) const { return sees_insertions_ && reclaimer_.holds(pages); }
  /// Appends what should be dropped now, given how many pages are free and how many hold files.
  void choose(Nanos now, uint64_t free, uint64_t cached, std::vector<Reclaimer::Victim>& victims);
  /// Tells it that victims have been dropped, or will not be.
  void on_settled(uint64_t pages) { unsettled_ -= std::min(unsettled_, pages); }

 private:
  void infer_insertions(const Read& read, bool in_scan);

  Reclaimer reclaimer_;
  bool sees_insertions_;
  PageSet spared_;
  uint64_t unsettled_ = 0;
  Nanos chosen_at_ = 0;
  Nanos active_at_ = -kSecond;
};

}  // namespace pagecast::advisor
