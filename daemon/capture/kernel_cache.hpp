#pragma once

#include <memory>

#include "capture/observation.hpp"

namespace pagecast {

/// Counts pages by what the kernel's cache did with them. One observation can correct an earlier one, so the
/// change that it makes to a count may be negative.
struct KernelCounts {
  int64_t hits = 0;              ///< were there from an earlier use
  int64_t misses = 0;            ///< were fetched by the access that needed them
  int64_t readahead_used = 0;    ///< were fetched ahead, and then accessed
  int64_t readahead_wasted = 0;  ///< were fetched ahead, and left without an access
  int64_t readahead_unread = 0;  ///< were fetched ahead, and are still waiting
  int64_t stalled_reads = 0;     ///< requests with a miss

  void add(const KernelCounts& more);
};

/// Returns one of those counts, or a difference of two, as it is shown to the user.
inline uint64_t at_least_zero(int64_t count) { return count < 0 ? 0 : count; }

/// Tells hits from misses, which no hook does: a page that was inserted and has not been accessed since is no
/// hit. Its memory grows with the number of such pages. It belongs to one thread.
class KernelCache {
 public:
  KernelCache();
  ~KernelCache();

  /// Takes the next observation, and returns what it adds to the counts.
  KernelCounts apply(const Observation& observation);

 private:
  struct State;

  KernelCounts on_read(const Observation& read);
  KernelCounts on_insert(const Observation& insertion);

  std::unique_ptr<State> state_;
};

}  // namespace pagecast
