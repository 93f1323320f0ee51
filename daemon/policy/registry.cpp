#include "policy/registry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "base/text.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/prefetch/prefetchers.hpp"
#include "predict/run_model.hpp"

namespace pagecast {
namespace {

struct EvictorEntry {
  std::string_view name;
  std::unique_ptr<Evictor> (*make)();
};

struct PrefetcherEntry {
  std::string_view name;
  uint32_t default_swaps;
  std::unique_ptr<Prefetcher> (*make)();
};

constexpr std::array kEvictors = {
    EvictorEntry{"auto", [] { return make_hint_follower(make_s3fifo()); }},
    EvictorEntry{"hints", [] { return make_hint_follower(make_lru()); }},
    EvictorEntry{"lru", make_lru},
    EvictorEntry{"s3fifo", make_s3fifo},
};

constexpr std::array kPrefetchers = {
    PrefetcherEntry{"hints", 8, make_hint_prefetcher},
    PrefetcherEntry{"next", 1, make_next_prefetcher},
    PrefetcherEntry{"runs", 8, [] { return make_forecast_prefetcher(make_run_model()); }},
};

constexpr std::string_view kAutoPrefetch = "hints+runs";

template <typename Entries>
std::string names_of(const Entries& entries) {
  std::vector<std::string> names;
  names.reserve(entries.size());
  for (const auto& entry : entries) names.emplace_back(entry.name);
  return join(names, ", ");
}

template <typename Entries>
const auto& look_up(const Entries& entries, std::string_view name, const char* kind,
                    const std::string& valid) {
  const auto found = std::ranges::find(entries, name, &Entries::value_type::name);
  if (found == entries.end())
    throw UsageError(fmt::format("unknown {} \"{}\" (choose from {})", kind, name, valid));
  return *found;
}

void add_prefetchers(Policy& policy, std::string_view names) {
  for (const std::string& name : split(names, '+')) {
    if (name == "auto") {
      add_prefetchers(policy, kAutoPrefetch);
    } else if (name != "none") {
      const PrefetcherEntry& entry = look_up(kPrefetchers, name, "prefetcher", prefetcher_names());
      policy.prefetchers.push_back(entry.make());
      policy.swaps = std::max(policy.swaps, entry.default_swaps);
    }
  }
}

}  // namespace

Policy make_policy(const PolicySpec& spec) {
  Policy policy{.evictor = look_up(kEvictors, spec.evict, "evictor", evictor_names()).make()};
  add_prefetchers(policy, spec.prefetch);
  policy.swaps = spec.swaps.value_or(policy.swaps);
  return policy;
}

std::string evictor_names() { return names_of(kEvictors); }

std::string prefetcher_names() { return "auto, none, " + names_of(kPrefetchers); }

}  // namespace pagecast
