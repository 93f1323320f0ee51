#include "cache/cache_options.hpp"

#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {

bool CacheOptions::needs_no_new_cache(const CacheOptions& old) const {
  const auto fixed = [](const CacheOptions& each) {
    return std::tie(each.page_shift, each.policy, each.reserve, each.training_share, each.rules,
                    each.pin_quota);
  };
  // Pinned pages would stand in the way of shrinking.
  return fixed(*this) == fixed(old) && (rules.pin.empty() || bytes >= old.bytes);
}

void CacheOptions::check() const {
  Budget::check(bytes, page_shift);
  require_live(policy.evict);
  make_policy(policy);
  check_model_file(policy.models, {policy.evict, policy.prefetch}, page_shift);
  if (pin_quota > bytes / 2)
    throw UsageError("the pin quota can be at most half the cache, which is " + format_size(bytes / 2));
}

}  // namespace pagecast
