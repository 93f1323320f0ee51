#pragma once

#include <pagecast/pagecast.h>

#include <atomic>

namespace pagecast::client {

/// Adds to a counter that only one thread at a time writes, without a locked instruction.
/// Relaxed, like every counter here: nothing is ordered by a count.
inline void bump(std::atomic<uint64_t>& counter, uint64_t amount = 1) {
  counter.store(counter.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
}

/// One cache line's share of a pagecast_stats.
class alignas(64) StatsStripe {
 public:
  /// For a stripe that threads share.
  void add(const pagecast_stats& more) {
    each(*this, more, [](auto& counter, uint64_t amount) {
      if (amount != 0) counter.fetch_add(amount, std::memory_order_relaxed);
    });
  }

  /// For a stripe that the caller has to itself.
  void add_alone(const pagecast_stats& more) {
    each(*this, more, [](auto& counter, uint64_t amount) {
      if (amount != 0) bump(counter, amount);
    });
  }

  void add_to(pagecast_stats& sum) const {
    each(*this, sum,
         [](const auto& counter, uint64_t& total) { total += counter.load(std::memory_order_relaxed); });
  }

 private:
  template <typename Self, typename Stats, typename Visit>
  static void each(Self& self, Stats& stats, Visit visit) {
    visit(self.hits_, stats.hits);
    visit(self.misses_, stats.misses);
    visit(self.cache_bytes_, stats.cache_bytes);
    visit(self.kernel_reads_, stats.kernel_reads);
    visit(self.kernel_bytes_, stats.kernel_bytes);
  }

  std::atomic<uint64_t> hits_;
  std::atomic<uint64_t> misses_;
  std::atomic<uint64_t> cache_bytes_;
  std::atomic<uint64_t> kernel_reads_;
  std::atomic<uint64_t> kernel_bytes_;
};

}  // namespace pagecast::client
