#include "cache/rules.hpp"

namespace pagecast {

Treatment PathRules::for_path(const std::string& path) const {
  const auto matches = [&](const Patterns& patterns) { return matches_any(patterns, path); };
  return {.excluded = matches(exclude) || (!include.empty() && !matches(include)),
          .pinned = matches(pin),
          .prefetched = !matches(no_prefetch),
          .relaxed = matches(relaxed),
          .requested = matches(include) || matches(pin) || matches(relaxed)};
}

}  // namespace pagecast
