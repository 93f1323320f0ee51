#pragma once

#include <span>
#include <unordered_map>

#include "capture/kernel_cache.hpp"
#include "common/histogram.hpp"
#include "monitor/distinct_pages.hpp"
#include "monitor/pattern.hpp"
#include "monitor/profiler.hpp"
#include "monitor/shadow_caches.hpp"
#include "monitor/transcript.hpp"

namespace pagecast {

/// What one process, one file or the whole target has done.
struct Usage {
  uint64_t reads = 0;  ///< requests to read: buffered, direct, or by a page fault
  uint64_t writes = 0;
  uint64_t accesses = 0;  ///< pages that were read
  uint64_t faults = 0;    ///< the reads that were page faults
  uint64_t direct = 0;    ///< the accesses that bypassed the kernel's cache
  KernelCounts kernel;
  uint64_t device_bytes = 0;  ///< bytes read from block devices
  Nanos working = 0;          ///< these three are as in TimeProfile
  Nanos waited = 0;
  Nanos waited_again = 0;
  Histogram device_latency;
  DistinctPages working_set;
  PatternCounts pattern;
  uint32_t last_process =
      0;  ///< for a file, the process that last brought its pages in, or else the first to use it
};

/// Turns the observations of a capture into counts for each process and file, into miss-ratio curves for
/// LRU and `auto`, into a profile of the readers' time, and into a transcript. Its memory is bounded however
/// long it runs. It is not thread-safe.
class Monitor {
 public:
  /// Once this many files or processes are listed, further ones are counted together under the key kOthers.
  static constexpr size_t kMostListed = 16384;
  static constexpr uint32_t kOthers = UINT32_MAX;

  using Usages = std::unordered_map<uint32_t, Usage>;

  /// `page_shift` is the base-2 logarithm of the capture's page size.
  explicit Monitor(uint32_t page_shift);

  /// Counts a batch of observations. Pass the batches in the order in which the capture gave them.
  void observe(std::span<const Observation> observations);

  const Usage& total() const { return total_; }
  /// The keys are process ids here, and the capture's volume numbers in files().
  const Usages& processes() const { return processes_; }
  const Usages& files() const { return files_; }
  std::vector<CurvePoint> lru_curve() const { return lru_.curve(); }
  std::vector<CurvePoint> auto_curve() const { return auto_.curve(); }
  /// Returns the number of pages read or written, which is what the curves' miss ratios are shares of.
  uint64_t all_accesses() const { return all_accesses_; }
  const Profiler& profiler() const { return profiler_; }
  const Transcript& transcript() const { return transcript_; }
  uint32_t page_shift() const { return page_shift_; }

 private:
  void count(const Observation& observation, const KernelCounts& kernel, const TimeProfile& spent);

  uint32_t page_shift_;
  Usage total_;
  Usages processes_;
  Usages files_;
  KernelCache kernel_;
  PatternFinder patterns_;
  Profiler profiler_;
  Transcript transcript_;
  ShadowCaches lru_;
  ShadowCaches auto_;
  uint64_t all_accesses_ = 0;
  uint64_t full_batches_ = 0;  // in a row
};

}  // namespace pagecast
