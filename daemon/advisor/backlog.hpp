#pragma once

#include <absl/container/btree_map.h>
#include <absl/functional/function_ref.h>

#include <optional>
#include <queue>

#include "advisor/events.hpp"

namespace pagecast::advisor {

/// The runs of pages that wait for room at a device. They leave it merged with their neighbours.
class Backlog {
 public:
  /// What one read may be, in pages.
  struct Shape {
    uint64_t longest = 0;
    uint64_t widest_gap = 0;  ///< between runs, that it reads through
    uint64_t longest_with_gaps = 0;
  };

  /// Is told the first page of each run that goes into a read, in ascending order.
  using OnTake = absl::FunctionRef<void(PageId)>;

  /// `due` is any number that is lower for what is needed sooner. Runs are merged only within a file and a
  /// process. Requires that none of the pages is waiting already.
  void add(PageRun pages, uint64_t due, SourceId process);
  /// Takes back the run that starts at this page.
  void cancel(PageId first);
  /// Returns the first page of a run that has any of these.
  std::optional<PageId> find(PageRun pages) const;
  /// Returns the first page of the run that is due first. Requires a run.
  PageId most_urgent();
  /// Takes the run that starts at this page, with as many neighbours as the shape allows.
  Fetch take(PageId first, const Shape& shape, OnTake on_take);

  bool empty() const { return runs_.empty(); }

 private:
  struct Run {
    uint32_t pages = 0;
    SourceId process = 0;
  };

  using Due = std::pair<uint64_t, PageId>;

  absl::btree_map<PageId, Run> runs_;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> by_urgency_;  // some have left `runs_`
};

}  // namespace pagecast::advisor
