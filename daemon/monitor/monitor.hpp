#pragma once

#include <span>
#include <unordered_map>

#include "capture/kernel_cache.hpp"
#include "common/histogram.hpp"
#include "monitor/distinct_pages.hpp"
#include "monitor/pattern.hpp"
#include "monitor/shadow_caches.hpp"

namespace pagecast {

/// What one process, one file or the whole target has done.
struct Usage {
  uint64_t reads = 0;  ///< requests, of every kind
  uint64_t writes = 0;
  uint64_t accesses = 0;  ///< pages that were read
  uint64_t faults = 0;    ///< of the reads
  uint64_t direct = 0;    ///< of the accesses: those that went past the kernel's cache
  KernelCounts kernel;
  uint64_t device_bytes = 0;  ///< read
  Histogram device_latency;
  DistinctPages working_set;
  PatternCounts pattern;
  uint32_t last_process = 0;  ///< of a file: who last brought its pages in
};

/// Measures a stream of observations in bounded memory.
class Monitor {
 public:
  /// Beyond so many files or processes, the rest are counted together under kOthers.
  static constexpr size_t kMostListed = 16384;
  static constexpr uint32_t kOthers = UINT32_MAX;

  using Usages = std::unordered_map<uint32_t, Usage>;

  explicit Monitor(uint32_t page_shift);

  void observe(std::span<const Observation> observations);

  const Usage& total() const { return total_; }
  const Usages& processes() const { return processes_; }
  const Usages& files() const { return files_; }
  std::vector<CurvePoint> lru_curve() const { return lru_.curve(); }
  std::vector<CurvePoint> auto_curve() const { return auto_.curve(); }
  /// Reads and writes, as the curves count them.
  uint64_t all_accesses() const { return all_accesses_; }
  uint32_t page_shift() const { return page_shift_; }

 private:
  void observe(const Observation& observation);

  uint32_t page_shift_;
  Usage total_;
  Usages processes_;
  Usages files_;
  KernelCache kernel_;
  PatternFinder patterns_;
  ShadowCaches lru_;
  ShadowCaches auto_;
  uint64_t all_accesses_ = 0;
};

}  // namespace pagecast
