#pragma once

#include <optional>
#include <vector>

#include "advisor/eviction/reclaimer.hpp"
#include "common/clock.hpp"
#include "common/memory_cgroup.hpp"

namespace pagecast {

using advisor::Reclaimer;

/// The memory that some processes compete for, which is that of one limited cgroup or of the machine, and
/// the Reclaimer that chooses what leaves it. Sizes are in pages.
class MemoryLimit {
 public:
  /// With no cgroup it is the machine's.
  MemoryLimit(std::optional<MemoryCgroup> cgroup, uint32_t page_shift);

  /// Reads the limit and what it holds again. Call it a few times a second while pages are being fetched.
  void survey();
  uint64_t capacity() const { return capacity_; }
  bool is_short() const { return surveyed_free_ < capacity_ / 4; }

  /// Is null for as long as the machine has had plenty of memory.
  Reclaimer* reclaimer() { return reclaimer_ ? &*reclaimer_ : nullptr; }
  /// Whether pages are being read in bulk, in a way that dropping some would help.
  bool wants_drops(Nanos time) const;

  /// Appends what should be dropped now.
  void choose(Nanos time, std::vector<Reclaimer::Victim>& victims);
  /// Tells it that victims have been dropped, or will not be.
  void on_settled(uint64_t pages) { unsettled_ -= std::min(unsettled_, pages); }
  /// Tells it that pages were fetched or read in bulk.
  void on_activity(Nanos time) { active_at_ = time; }

 private:
  uint64_t read_free() const;

  std::optional<MemoryCgroup> cgroup_;
  UniqueFd usage_;
  uint32_t page_shift_;
  uint64_t limit_ = 0;
  uint64_t reserved_ = 0;  // of the machine's free memory
  uint64_t cached_ = 0;
  uint64_t capacity_ = 0;
  uint64_t surveyed_free_ = 0;
  std::optional<Reclaimer> reclaimer_;
  uint64_t unsettled_ = 0;
  Nanos chosen_at_ = 0;
  Nanos active_at_ = 0;
};

}  // namespace pagecast
