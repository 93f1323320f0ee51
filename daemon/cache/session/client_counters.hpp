#pragma once

#include <array>
#include <vector>

#include "cache/statistics.hpp"
#include "protocol/channel.hpp"

namespace pagecast {

/// Adds to the statistics what a client counts for itself, which is all that happens without the daemon:
/// hits, reads passed to the kernel, and how long its reads take. Each call adds what has been counted since
/// the last.
class ClientCounters {
 public:
  ClientCounters(const protocol::Channel& channel, Statistics& statistics, SourceId source)
      : channel_(channel), statistics_(statistics), source_(source) {}

  /// Collects the counts of one handle, whose file keeps its own in `file`.
  void collect(protocol::Handle handle, CacheStats& file);
  /// Collects the counts that belong to no handle.
  void collect_rest();

 private:
  struct Seen {
    uint64_t hits = 0;
    std::array<uint64_t, protocol::kReasonSlots> kernel_reads{};
  };
  using SeenLatencies = std::array<uint64_t, Histogram::kBuckets>;

  void collect_level(protocol::Counter protocol::LevelCounters::*shared, uint64_t CacheStats::*own);
  void collect_kernel_reads(protocol::Handle handle, Seen& seen, CacheStats* file);
  void collect_latencies(protocol::LatencyCounters protocol::Lane::*counters, SeenLatencies& seen,
                         Histogram CacheStats::*histogram);

  const protocol::Channel& channel_;
  Statistics& statistics_;
  SourceId source_;
  std::vector<Seen> seen_;  // by handle
  Seen seen_without_handle_;
  CacheStats seen_levels_;
  SeenLatencies seen_hits_{};
  SeenLatencies seen_waits_{};
};

/// Calls `visit` with the number of each lane that the client has used.
template <typename Visit>
void for_each_lane(const protocol::Channel& channel, Visit visit) {
  // Relaxed: a lane's own atomics order its content.
  for (uint64_t left = channel.lanes_in_use.load(std::memory_order_relaxed); left != 0; left &= left - 1) {
    visit(std::countr_zero(left));
  }
}

}  // namespace pagecast
