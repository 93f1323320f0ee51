#pragma once

#include <array>
#include <deque>
#include <vector>

#include "advisor/eviction/combiner.hpp"
#include "advisor/eviction/hot_set.hpp"
#include "advisor/eviction/visit_history.hpp"
#include "common/clock.hpp"
#include "policy/engine.hpp"

namespace pagecast::advisor {

/// Chooses what to drop from the kernel's cache of one cgroup or machine, so that part of a loop stays and a
/// scan spares the hot set. It sees no I/O and no clock, belongs to one thread, and has bounded memory.
///
/// It follows only pages that are read in bulk, in aligned extents of 64. Each extent's next use is predicted
/// from the distances between its last visits, and the engine's evictor takes the one that is expected last.
/// Pages that are read here and there are never chosen, even if a scan fetched them: they gain the room, and
/// the kernel's LRU orders them. Time is the number of pages that have been read in bulk.
class Reclaimer final : private Backend {
 public:
  static constexpr uint64_t kExtentPages = 64;

  struct Victim {
    PageRun pages;
    bool mapped = false;  ///< it was used through a mapping, from which it must be removed first
  };

  /// `capacity` is how many pages of files the kernel has room for.
  explicit Reclaimer(uint64_t capacity);
  void set_capacity(uint64_t pages);
  /// Takes what one small read of the device takes. The longer, the sooner a hot set is worth sparing.
  void set_miss_time(Nanos latency);
  /// Takes how many pages the kernel has just read ahead at once.
  void on_readahead(uint64_t pages);
  /// While the caller cannot see hits, each insertion is taken for a read.
  void set_sees_hits(bool sees);

  /// Tells it of one folio that was fetched as part of a bulk read. Returns true if it had chosen these pages
  /// so lately that the kernel alone would still have had them.
  /// A caller that cannot see folios gives the most pages that one may have in `largest_folio`.
  bool on_insert(PageRun folio, bool mapped, uint32_t largest_folio = 1);
  /// Tells it of any read, in bulk or not. `reader` tells threads apart. `was_hit` if it is known to have
  /// needed no fetch.
  void on_read(PageRun pages, SourceId reader, bool was_hit = false);
  /// Tells it of a fault, after which more of the mapping is used unseen.
  void on_fault(PageRun pages, SourceId reader);
  /// Tells it of pages that have left the kernel's cache. Returns true if it had chosen them.
  bool on_remove(PageRun pages);

  /// Whether the reads of late would have missed markedly less if its victims had been dropped.
  bool can_help() const { return helping_ && combiner_.follows_predictions(); }
  /// Returns its clock, which moves with each extent that is read.
  Time now() const { return now_; }
  /// Whether it knows that all of the pages are resident.
  bool holds(PageRun pages) const;

  /// Appends the pages to drop, given how many are free and how many hold files, and takes them to be gone.
  /// It chooses none unless it can help and free memory is nearly used up.
  void choose(uint64_t free, uint64_t cached, std::vector<Victim>& victims);

 private:
  /// A page that is read alone costs at least as much as so many in a scan.
  static constexpr double kLeastScatteredCost = 16;

  struct Extent {
    uint64_t resident = 0;  ///< a bit for each page
    uint64_t touched = 0;   ///< since its last visit
    Time used = 0;          ///< when it was last fetched or visited
    Time distance = 0;      ///< until its next visit, or 0 if that is not known
    uint32_t folio_pages = 1;
    uint8_t strays = 0;  ///< scattered reads since its last visit
    bool mapped = false;
    bool droppable = false;  ///< its reader has moved on, and the kernel would not keep it until the next
  };

  /// The latest extent of one thread.
  struct Cursor {
    SourceId reader = 0;
    PageId extent = 0;
    Time time = 0;
  };

  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;

  FrameId track(PageId extent);
  bool is_scattered(PageRun pages, SourceId reader);
  void move_cursor(SourceId reader, PageId extent);
  void protect(FrameId frame);
  void touch(FrameId frame, uint64_t pages);
  void visit(FrameId frame);
  void predict(FrameId frame);
  void expire_some();
  bool is_followed(PageId extent) const;
  void add_gain(double pages);
  uint64_t take_folio(FrameId frame, std::vector<Victim>& victims);
  uint64_t shortfall(uint64_t free, uint64_t cached);
  Time lag() const;
  uint64_t least_margin() const;

  uint64_t capacity_ = 0;
  Engine engine_;  // its pages are extents
  std::vector<Extent> extents_;
  VisitHistory history_;
  HotSet hot_set_;
  Combiner combiner_;
  std::deque<std::pair<PageId, Time>> in_use_;               // visits whose readers may not have moved on
  std::array<Cursor, 16> cursors_{};                         // of the threads that read last
  std::array<std::array<PageId, 4>, 256> latest_extents_{};  // by reader, the latest first
  Time now_ = 1;
  Time blind_until_ = kNever;
  uint64_t tracked_pages_ = 0;
  FrameId expiry_hand_ = 0;
  double scattered_cost_ = kLeastScatteredCost;
  double gain_ = 0;
  bool helping_ = false;
  uint64_t latest_readahead_ = 0;
  uint64_t readahead_window_ = 0;
  uint64_t extra_margin_ = 0;
  uint64_t inserted_ = 0;
  uint64_t kernels_turn_until_ = 0;  // these two count inserted pages
  uint64_t next_kernels_turn_ = 0;
};

}  // namespace pagecast::advisor
