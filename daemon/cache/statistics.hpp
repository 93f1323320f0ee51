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

struct ClientRecord {
  pid_t pid = 0;
  uid_t uid = 0;
  std::string name;
  bool connected = true;
  CacheStats stats;
};

/// The counts that `status` shows, apart from those of each file.
class Statistics {
 public:
  SourceId add_client(ClientRecord client);
  /// The latest few clients stay listed after they have gone.
  void retire_client(SourceId source);

  /// Applies `change` to the totals, the client's tally and the file's, which may be null.
  template <typename Change>
  void record(SourceId source, CacheStats* file, Change change) {
    change(totals_);
    if (file != nullptr) change(*file);
    if (const auto client = clients_.find(source); client != clients_.end()) change(client->second.stats);
  }

  void count(SourceId source, CacheStats& file, uint64_t CacheStats::*counter, uint64_t amount = 1) {
    if (amount != 0) record(source, &file, [=](CacheStats& stats) { stats.*counter += amount; });
  }

  /// Notes, and logs the first time, that a faster way of working was refused.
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
