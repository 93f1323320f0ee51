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
  std::unique_ptr<Evictor> (*make)(uint64_t seed);
  Appetite appetite;
};

struct PrefetcherEntry {
  std::string_view name;
  uint32_t default_swaps;
  std::unique_ptr<Prefetcher> (*make)();
};

template <auto Make>
std::unique_ptr<Evictor> unseeded(uint64_t /*seed*/) {
  return Make();
}

constexpr std::array kEvictors = {
    EvictorEntry{"auto", [](uint64_t) { return make_hint_follower(make_s3fifo()); }, {.optional = true}},
    EvictorEntry{"hints", [](uint64_t) { return make_hint_follower(make_lru()); }, {.optional = true}},
    EvictorEntry{"opt", unseeded<make_blind_oracle>, {.future = true}},
    EvictorEntry{"lru", unseeded<make_lru>},
    EvictorEntry{"fifo", unseeded<make_fifo>},
    EvictorEntry{"clock", unseeded<make_clock>},
    EvictorEntry{"random", make_random},
    EvictorEntry{"arc", unseeded<make_arc>},
    EvictorEntry{"mq", unseeded<make_mq>},
    EvictorEntry{"lirs", unseeded<make_lirs>},
    EvictorEntry{"s3fifo", unseeded<make_s3fifo>},
    EvictorEntry{"mark", make_mark},
    EvictorEntry{"blind-oracle", unseeded<make_blind_oracle>, {.next_use = true}},
    EvictorEntry{"guard", make_guard, {.next_use = true}},
    EvictorEntry{"discard-flush", unseeded<make_discard_flush>, {.discard = true}},
    EvictorEntry{"mark0", make_mark0, {.discard = true}},
    EvictorEntry{"mark-predict", make_mark_predict, {.phase = true}},
};

constexpr std::array kPrefetchers = {
    PrefetcherEntry{"hints", 8, make_hint_prefetcher},
    PrefetcherEntry{"next", 1, make_next_prefetcher},
    PrefetcherEntry{"runs", 8, [] { return make_forecast_prefetcher(make_run_model()); }},
};

constexpr std::string_view kAutoPrefetch = "hints+runs";

template <typename Entries>
const auto& look_up(const Entries& entries, std::string_view name, const char* kind,
                    const std::string& valid) {
  const auto found = std::ranges::find(entries, name, &Entries::value_type::name);
  if (found == entries.end())
    throw UsageError(fmt::format("unknown {} \"{}\" (choose from {})", kind, name, valid));
  return *found;
}

/// One evictor, or the two of a combination.
struct EvictorChoice {
  std::vector<const EvictorEntry*> parts;
  bool randomized = false;
};

EvictorChoice parse_evictor(const std::string& name) {
  const auto single = [](const std::string& part) {
    return &look_up(kEvictors, part, "evictor", evictor_names());
  };
  const size_t colon = name.find(':');
  const std::string form = name.substr(0, colon);
  if (form != "combined" && form != "combined-random") return {{single(name)}};
  const auto parts = split(colon == std::string::npos ? "blind-oracle+lru" : name.substr(colon + 1), '+');
  const auto unfit = [](const std::string& part) { return part == "opt" || part.starts_with("combined"); };
  if (parts.size() != 2 || std::ranges::any_of(parts, unfit)) {
    throw UsageError(
        fmt::format("\"{}\" must name two plain online evictors, as in {}:guard+arc", name, form));
  }
  return {{single(parts[0]), single(parts[1])}, form == "combined-random"};
}

std::unique_ptr<Evictor> make_evictor(const std::string& name, uint64_t seed) {
  const auto [parts, randomized] = parse_evictor(name);
  if (parts.size() == 1) return parts[0]->make(seed);
  // Each part decides just as it would alone.
  return randomized ? make_combined_random(parts[0]->make(seed), parts[1]->make(seed), ~seed)
                    : make_combined(parts[0]->make(seed), parts[1]->make(seed));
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
  Policy policy{.evictor = make_evictor(spec.evict, spec.seed)};
  add_prefetchers(policy, spec.prefetch);
  policy.swaps = spec.swaps.value_or(policy.swaps);
  return policy;
}

Appetite appetite_of(const std::string& evictor) {
  Appetite all;
  for (const EvictorEntry* part : parse_evictor(evictor).parts) {
    const Appetite& own = part->appetite;
    all = {all.next_use || own.next_use, all.discard || own.discard, all.phase || own.phase,
           all.optional || own.optional, own.future};
  }
  return all;
}

void require_live(const std::string& evictor) {
  if (appetite_of(evictor).future)
    throw UsageError(evictor + " must know the future, so it runs only in simulation (try blind-oracle)");
}

std::string evictor_names(bool live_only) {
  std::vector<EvictorEntry> entries(kEvictors.begin(), kEvictors.end());
  std::erase_if(entries, [=](const EvictorEntry& entry) { return live_only && entry.appetite.future; });
  return join_names(entries) + ", combined, combined-random";
}

std::string prefetcher_names() { return "auto, none, " + join_names(kPrefetchers); }

}  // namespace pagecast
