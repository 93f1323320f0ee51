#pragma once

#include "cache/budget.hpp"
#include "cache/rules.hpp"
#include "policy/registry.hpp"

namespace pagecast {

/// The settings of a Cache.
struct CacheOptions {
  uint64_t bytes = 0;
  uint32_t page_shift = 12;
  PolicySpec policy;
  bool reserve = false;          ///< take all the memory at the start
  double training_share = 0.25;  ///< the part of one core that training may use
  PathRules rules;
  std::optional<uint64_t> pin_quota;  ///< in bytes; a quarter of the cache if not set
  MemoryQuotas quotas;
  /// How long a file stays unleased after a writer has waited for its lease.
  Nanos writer_grace = 500 * kMillisecond;

  /// Throws UsageError for options that cannot work.
  void check() const;
  /// Returns whether a cache made with `old` could change to these options through Cache::resize, which may
  /// still refuse the size.
  bool needs_no_new_cache(const CacheOptions& old) const;
};

}  // namespace pagecast
