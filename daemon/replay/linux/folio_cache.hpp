#pragma once

#include <array>
#include <vector>

#include "base/frame_list.hpp"
#include "base/page_map.hpp"
#include "replay/timed/simulated_device.hpp"

namespace pagecast {

/// Which pages Linux keeps: a model of the active and inactive lists (mm/vmscan.c, mm/swap.c) and of refault
/// detection (mm/workingset.c), for files that are read with system calls. Pages come and go by folios, which
/// are runs of them. Single-threaded.
class FolioCache {
 public:
  struct Folio {
    PageRun pages;
    ReadId read = 0;      ///< that fills it
    bool marked = false;  ///< reaching it starts the next readahead
    bool referenced = false;
    bool active = false;
  };

  struct Page {
    enum class State : uint8_t {
      absent,
      shadow,      ///< evicted, and remembered
      demanded,    ///< added for the current request, which has not reached it yet
      prefetched,  ///< added by readahead, and not accessed since
      used,
    };

    uint32_t value = 0;  ///< the number of its folio, or for a shadow the age at its eviction
    State state = State::absent;
    bool dirty = false;
  };

  /// `counts` must outlive the cache, which adds its prefetches and write-backs there. Requires at least one
  /// page.
  FolioCache(uint32_t capacity, uint32_t page_shift, CacheCounts& counts);

  /// Returns null unless the page is resident. The pointer is valid until the next `add`.
  Page* find(PageId page) {
    Page* entry = find_entry(page);
    return entry != nullptr && entry->state > Page::State::shadow ? entry : nullptr;
  }
  /// Requires a resident page. The reference is valid until the next `add`.
  Folio& folio_of(const Page& page) { return folios_[page.value]; }

  /// Adds a folio, and evicts others to make room. Those of its pages that are in `demanded` get that state,
  /// and the rest count as prefetched. Requires that none is resident, and that they fit in the cache.
  void add(Folio folio, PageRun demanded);
  /// Notes a read of a resident page's folio. The second one makes it active.
  void mark_accessed(const Page& page);
  /// Removes the clean folios that lie wholly within the pages, and remembers nothing of them.
  void drop(PageRun pages);
  uint64_t pages() const { return active_pages_ + inactive_pages_; }

 private:
  static constexpr uint64_t kNodePages = 16;
  using Node = std::array<Page, kNodePages>;

  Page* find_entry(PageId page) {
    if (latest_ == nullptr || latest_number_ != page / kNodePages) {
      const auto found = nodes_.find(page / kNodePages);
      if (found == nodes_.end()) return nullptr;
      latest_ = &found->second;
      latest_number_ = found->first;
    }
    return &(*latest_)[page % kNodePages];
  }
  Page& make_entry(PageId page);
  void reclaim();
  void deactivate();
  void forget_old_shadows();

  uint32_t capacity_;
  CacheCounts& counts_;
  PageMap<Node> nodes_;
  Node* latest_ = nullptr;  // the node that was last looked up
  PageId latest_number_ = 0;
  size_t most_nodes_;  // before old shadows are forgotten
  std::vector<Folio> folios_;
  std::vector<uint32_t> free_folios_;
  FrameLinks links_;
  FrameList active_;
  FrameList inactive_;
  uint64_t active_pages_ = 0;
  uint64_t inactive_pages_ = 0;
  uint32_t inactive_ratio_;
  uint32_t age_ = 0;           // pages evicted or activated so far; it wraps
  uint64_t pass_left_ = 0;     // pages that the current pass of reclaim has still to evict
  bool refaulted_ = false;     // a refault has activated a folio since that pass began
  bool deactivating_ = false;  // in that pass
  double to_deactivate_ = 0;   // pages
};

}  // namespace pagecast
