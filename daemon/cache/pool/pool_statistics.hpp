#pragma once

#include "cache/pool/pool_request.hpp"
#include "cache/statistics.hpp"

namespace pagecast {

/// Decides what each event in a pool counts as, and adds it to the counts of the file, the client and the
/// whole cache. Hits that a client serves itself are counted by ClientCounters instead.
class PoolStatistics {
 public:
  /// `statistics` must outlive this object.
  explicit PoolStatistics(Statistics& statistics) : statistics_(statistics) {}

  /// Counts a read that a client waits for. The client counts its hits once it has copied them.
  void on_demand(const PoolRequest& request, uint64_t misses) {
    add(request, &CacheStats::waits, 1);
    add(request, &CacheStats::misses, misses);
  }

  /// Counts every page of a client-side read, since the client cannot tell which were already on their way.
  void on_client_side_read(const PoolRequest& request, uint64_t hits) {
    add(request, &CacheStats::hits, hits);
    add(request, &CacheStats::misses, request.pages.count - hits);
  }

  /// Counts a read that probes saw, whose pages are neither hits nor misses.
  void on_captured_read(const PoolRequest& request) {
    add(request, &CacheStats::captured, request.pages.count);
  }

  // Each prefetched page is counted when it is fetched, and again at its first use or when it leaves unused.
  void on_prefetch(SourceId source, CachedFile& file) {
    statistics_.count(source, file.stats, &CacheStats::prefetched);
  }
  void on_prefetch_used(const PoolRequest& request) { add(request, &CacheStats::prefetch_used, 1); }
  void on_prefetch_wasted(SourceId source, CachedFile& file) {
    statistics_.count(source, file.stats, &CacheStats::prefetch_wasted);
  }

 private:
  void add(const PoolRequest& request, uint64_t CacheStats::*counter, uint64_t amount) {
    statistics_.count(request.source, request.file->stats, counter, amount);
  }

  Statistics& statistics_;
};

}  // namespace pagecast
