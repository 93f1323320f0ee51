#include "cache/cache_options.hpp"

#include "base/error.hpp"
#include "base/units.hpp"
#include "cache/budget.hpp"

namespace pagecast {

void CacheOptions::check() const {
  Budget::check(bytes, page_shift);
  require_live(policy.evict);
  make_policy(policy);
  check_model_file(policy.models, {policy.evict, policy.prefetch}, page_shift);
  if (pin_quota > bytes / 2)
    throw UsageError("the pin quota can be at most half the cache, which is " + format_size(bytes / 2));
}

}  // namespace pagecast
