#pragma once

#include <optional>

#include "common/memory_cgroup.hpp"

namespace pagecast {

/// Reads the memory that some processes compete for, which is that of one limited cgroup or of the machine.
/// Sizes are in pages.
class MemoryGauge {
 public:
  /// With no cgroup it is the machine's.
  MemoryGauge(std::optional<MemoryCgroup> cgroup, uint32_t page_shift);

  /// Reads the limit and what it holds again. Call it a few times a second while pages are being fetched.
  void survey();
  // As of the last survey.
  /// How many pages of files there is room for.
  uint64_t capacity() const { return cached_ + surveyed_free_; }
  uint64_t cached() const { return cached_; }
  uint64_t surveyed_free() const { return surveyed_free_; }

  uint64_t read_free() const;
  const std::optional<MemoryCgroup>& cgroup() const { return cgroup_; }

 private:
  std::optional<MemoryCgroup> cgroup_;
  UniqueFd usage_;
  uint32_t page_shift_;
  uint64_t limit_ = 0;
  uint64_t reserved_ = 0;  // of the machine's free memory
  uint64_t cached_ = 0;
  uint64_t surveyed_free_ = 0;
};

}  // namespace pagecast
