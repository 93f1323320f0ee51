#pragma once

#include "cache/budget.hpp"
#include "cache/rules.hpp"
#include "policy/registry.hpp"

namespace pagecast {

struct CacheOptions {
  uint64_t bytes = 0;
  uint32_t page_shift = 12;
  PolicySpec policy;
  bool reserve = false;          ///< take all the memory at the start
  double training_share = 0.25;  ///< of one core
  PathRules rules;
  std::optional<uint64_t> pin_quota;  ///< bytes
  MemoryQuotas quotas;
  Nanos writer_grace =
      500 * kMillisecond;  ///< for which a file is not leased after a writer has waited for it

  /// Throws UsageError for options that cannot work.
  void check() const;
  /// Whether they differ at most in sizes.
  bool needs_no_new_cache(const CacheOptions& old) const;
};

}  // namespace pagecast
