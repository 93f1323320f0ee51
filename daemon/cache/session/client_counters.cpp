#include "cache/session/client_counters.hpp"

#include <utility>

namespace pagecast {
namespace {

// Relaxed: nothing is ordered by a count.
uint64_t value_of(const protocol::Counter& counter) { return counter.load(std::memory_order_relaxed); }

uint64_t take_increase(uint64_t& seen, uint64_t value) {
  return value > seen ? value - std::exchange(seen, value) : 0;
}

}  // namespace

void ClientCounters::collect(protocol::Handle handle, CacheStats& file) {
  if (handle >= seen_.size()) seen_.resize(handle + 1);
  uint64_t hits = 0;
  for_each_lane(channel_, [&](int lane) { hits += value_of(channel_.lanes[lane].hits[handle]); });
  statistics_.count(source_, file, &CacheStats::hits, take_increase(seen_[handle].hits, hits));
  collect_kernel_reads(handle, seen_[handle], &file);
}

void ClientCounters::collect_rest() {
  collect_kernel_reads(protocol::kNoHandle, seen_without_handle_, nullptr);
  using protocol::LevelCounters;
  for (const auto& [shared, own] : {std::pair(&LevelCounters::passed_bytes, &CacheStats::passed_bytes),
                                    {&LevelCounters::steered_bytes, &CacheStats::steered_bytes},
                                    {&LevelCounters::managed_bytes, &CacheStats::managed_bytes},
                                    {&LevelCounters::advised_bytes, &CacheStats::advised_bytes},
                                    {&LevelCounters::stalls_avoided, &CacheStats::stalls_avoided}}) {
    collect_level(shared, own);
  }
  collect_latencies(&protocol::Lane::hit_latency, seen_hits_, &CacheStats::hit_latency);
  collect_latencies(&protocol::Lane::wait_latency, seen_waits_, &CacheStats::wait_latency);
}

void ClientCounters::collect_level(protocol::Counter protocol::LevelCounters::*shared,
                                   uint64_t CacheStats::*own) {
  uint64_t sum = 0;
  for_each_lane(channel_, [&](int lane) { sum += value_of(channel_.levels[lane].*shared); });
  const uint64_t more = take_increase(seen_levels_.*own, sum);
  statistics_.record(source_, nullptr, [=](CacheStats& stats) { stats.*own += more; });
}

void ClientCounters::collect_kernel_reads(protocol::Handle handle, Seen& seen, CacheStats* file) {
  for (size_t reason = 0; reason < protocol::kReasonSlots; ++reason) {
    const uint64_t more =
        take_increase(seen.kernel_reads[reason], value_of(channel_.kernel_reads[handle][reason]));
    if (more > 0)
      statistics_.record(source_, file, [=](CacheStats& stats) { stats.kernel_reads[reason] += more; });
  }
}

void ClientCounters::collect_latencies(protocol::LatencyCounters protocol::Lane::*counters,
                                       SeenLatencies& seen, Histogram CacheStats::*histogram) {
  Histogram more;
  for (uint32_t bucket = 0; bucket < Histogram::kBuckets; ++bucket) {
    uint64_t count = 0;
    for_each_lane(channel_, [&](int lane) { count += value_of((channel_.lanes[lane].*counters)[bucket]); });
    more.add(bucket, take_increase(seen[bucket], count));
  }
  statistics_.record(source_, nullptr, [&](CacheStats& stats) { (stats.*histogram).merge(more); });
}

}  // namespace pagecast
