#pragma once

#include <sys/types.h>

#include <array>
#include <deque>
#include <map>
#include <string>

#include "common/histogram.hpp"
#include "protocol/reason.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// What happened to one file, one client, or the whole cache.
struct CacheStats {
  uint64_t hits = 0;      ///< accesses to pages that were resident or already on their way
  uint64_t misses = 0;    ///< accesses that started a fetch
  uint64_t waits = 0;     ///< reads that had to wait for the daemon
  uint64_t captured = 0;  ///< accesses that probes saw, which are neither hits nor misses
  uint64_t prefetched = 0;
  uint64_t prefetch_used = 0;
  uint64_t prefetch_wasted = 0;
  uint64_t device_reads = 0;
  uint64_t device_bytes = 0;
  uint64_t copied_bytes = 0;  ///< fills that came from the kernel's cache
  // As in protocol::LevelCounters, and not kept for files.
  uint64_t passed_bytes = 0;
  uint64_t steered_bytes = 0;
  uint64_t managed_bytes = 0;
  uint64_t advised_bytes = 0;
  uint64_t stalls_avoided = 0;
  std::array<uint64_t, protocol::kReasonSlots> kernel_reads{};
  Histogram device_latency;
  Histogram hit_latency;   ///< not kept for files
  Histogram wait_latency;  ///< not kept for files
};

/// One client as `status` lists it.
struct ClientRecord {
  pid_t pid = 0;
  uid_t uid = 0;
  std::string name;
  bool connected = true;
  CacheStats stats;
};

/// Keeps the counts that `status` shows for the whole cache and for each client. Each file keeps its own
/// CacheStats. It is not thread-safe.
class Statistics {
 public:
  /// Lists a client, and returns an id that no other listed client has.
  SourceId add_client(ClientRecord client);
  /// Marks a client as gone. The latest 32 of those stay listed. Requires an id from `add_client` that has
  /// not been retired.
  void retire_client(SourceId source);

  /// Calls `change` with the totals, with the file's counts unless `file` is null, and with the client's if
  /// it is still listed.
  template <typename Change>
  void record(SourceId source, CacheStats* file, Change change) {
    change(totals_);
    if (file != nullptr) change(*file);
    if (const auto client = clients_.find(source); client != clients_.end()) change(client->second.stats);
  }

  /// Adds `amount` to one counter of the totals, the file and the client.
  void count(SourceId source, CacheStats& file, uint64_t CacheStats::*counter, uint64_t amount = 1) {
    if (amount != 0) record(source, &file, [=](CacheStats& stats) { stats.*counter += amount; });
  }

  /// Records that the system refused a faster way of working. Only the first cause for each feature is kept
  /// and logged.
  void fall_back(const std::string& feature, const std::string& cause);

  const CacheStats& totals() const { return totals_; }
  const std::map<SourceId, ClientRecord>& clients() const { return clients_; }
  const std::map<std::string, std::string>& fallbacks() const { return fallbacks_; }

 private:
  CacheStats totals_;
  std::map<SourceId, ClientRecord> clients_;
  std::deque<SourceId> departed_;
  std::map<std::string, std::string> fallbacks_;
  SourceId last_source_ = 0;
};

}  // namespace pagecast
