#include "policy/registry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "policy/auto/auto_evictor.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/executor.hpp"
#include "policy/prefetch/prefetchers.hpp"
#include "policy/strategies.hpp"
#include "predict/run_model.hpp"

namespace pagecast {
namespace {

struct EvictorEntry {
  std::string_view name;
  std::unique_ptr<Evictor> (*make)(uint64_t seed);
  RequiredPredictions required;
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
    EvictorEntry{"auto", [](uint64_t) { return make_auto_evictor(); }, {.optional = true}},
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
    PrefetcherEntry{"streams", 8, [] { return make_stream_prefetcher(); }},
};

constexpr std::string_view kAutoPrefetch = "hints+streams";

std::vector<std::string> split_names(const std::string& list) {
  std::vector<std::string> names;
  for (const std::string& name : split(list, ',')) names.emplace_back(trim(name));
  return names;
}

template <typename Entries>
const auto& look_up(const Entries& entries, std::string_view name, const char* kind, std::string_view valid) {
  const auto found = std::ranges::find(entries, name, &Entries::value_type::name);
  if (found == entries.end())
    throw UsageError(fmt::format("unknown {} \"{}\" (choose from {}); did you mean {}?", kind, name, valid,
                                 nearest_spelling(name, split_names(std::string(valid)))));
  return *found;
}

/// One evictor, or the two of a combination.
struct EvictorChoice {
  std::vector<std::string> parts;
  bool randomized = false;
};

const EvictorEntry& plain_evictor(const std::string& name) {
  return look_up(kEvictors, name, "evictor", evictor_names());
}

RequiredPredictions own_requirements(const std::string& name) {
  return is_strategy(name) ? RequiredPredictions{.future = name == kPerfectMustache}
                           : plain_evictor(name).required;
}

EvictorChoice parse_evictor(const std::string& name) {
  const size_t colon = name.find(':');
  const std::string form = name.substr(0, colon);
  if (form != "combined" && form != "combined-random") return {{name}};
  const auto parts = split_parts(colon == std::string::npos ? "blind-oracle+lru" : name.substr(colon + 1));
  const auto unfit = [](const std::string& part) {
    return part.starts_with("combined") || own_requirements(part).future;
  };
  if (parts.size() != 2 || std::ranges::any_of(parts, unfit)) {
    throw UsageError(
        fmt::format("\"{}\" must name two plain online evictors, as in {}:guard+arc", name, form));
  }
  return {parts, form == "combined-random"};
}

class PolicyMaker {
 public:
  PolicyMaker(const PolicySpec& spec, Executor* executor)
      : spec_(spec),
        executor_(executor),
        catalog_(spec.models, spec.seed, executor ? &executor->trainer() : nullptr) {}

  std::unique_ptr<Evictor> evictor() {
    const auto [parts, randomized] = parse_evictor(spec_.evict);
    if (parts.size() == 1) return single(parts[0]);
    // Each part decides just as it would alone.
    return randomized ? make_combined_random(single(parts[0]), single(parts[1]), ~spec_.seed)
                      : make_combined(single(parts[0]), single(parts[1]));
  }

  void add_prefetchers(Policy& policy, std::string_view names) {
    for (const std::string& name : split_parts(names)) {
      if (name == "auto") {
        add_prefetchers(policy, kAutoPrefetch);
      } else if (is_strategy(name)) {
        auto chooser = make_strategy_chooser(name, spec_, catalog_);
        policy.prefetchers.push_back(executor_ ? executor_->host(std::move(chooser), spec_.models.horizon)
                                               : make_chosen_prefetcher(std::move(chooser)));
        // One for each model, as in the report.
        policy.swaps = std::max(policy.swaps, static_cast<uint32_t>(1 + std::ranges::count(name, '+')));
      } else if (name != "none") {
        const PrefetcherEntry& entry = look_up(kPrefetchers, name, "prefetcher", prefetcher_names());
        policy.prefetchers.push_back(entry.make());
        policy.swaps = std::max(policy.swaps, entry.default_swaps);
      }
    }
  }

 private:
  std::unique_ptr<Evictor> single(const std::string& name) {
    if (!is_strategy(name)) return plain_evictor(name).make(spec_.seed);
    auto learned = make_strategy_evictor(name, spec_, catalog_, fallback());
    return executor_ ? executor_->host(std::move(learned), fallback()) : std::move(learned);
  }

  std::unique_ptr<Evictor> fallback() const {
    std::vector<EvictorEntry> fit(kEvictors.begin(), kEvictors.end());
    std::erase_if(fit,
                  [](const EvictorEntry& entry) { return entry.required.any() || entry.required.future; });
    return look_up(fit, spec_.models.fallback, "fallback evictor", join_names(fit)).make(spec_.seed);
  }

  const PolicySpec& spec_;
  Executor* executor_;
  Catalog catalog_;
};

}  // namespace

Policy make_policy(const PolicySpec& spec, Executor* executor) {
  PolicyMaker maker(spec, executor);
  Policy policy{.evictor = maker.evictor()};
  maker.add_prefetchers(policy, spec.prefetch);
  policy.swaps = spec.swaps.value_or(policy.swaps);
  return policy;
}

void check_model_file(const ModelOptions& models, const std::vector<std::string>& policies,
                      uint32_t page_shift) {
  if (!models.file) {
    if (models.frozen) throw UsageError("--frozen needs --model-file");
    return;
  }
  const ModelFile& file = *models.file;
  std::string words = join(policies, "+");
  std::ranges::replace(words, ':', '+');
  const Catalog catalog(models, 0);
  if (std::ranges::none_of(split(words, '+'),
                           [&](const std::string& word) { return catalog.is_in_file(word); })) {
    throw UsageError(fmt::format(
        "{0} holds {1}, which no policy here uses (try --evict mustache:{1} or --prefetch lp:{1})", file.path,
        printable(file.name)));
  }
  if (file.page_shift != page_shift) {
    throw UsageError(fmt::format("{} was trained on pages of {}, and these are of {} (see --page-size)",
                                 file.path, format_size(uint64_t{1} << file.page_shift),
                                 format_size(uint64_t{1} << page_shift)));
  }
}

RequiredPredictions predictions_required_by(const std::string& evictor) {
  RequiredPredictions all;
  for (const std::string& part : parse_evictor(evictor).parts) {
    const RequiredPredictions own = own_requirements(part);
    all = {all.next_use || own.next_use, all.discard || own.discard, all.phase || own.phase,
           all.optional || own.optional, own.future};
  }
  return all;
}

void require_live(const std::string& evictor) {
  if (predictions_required_by(evictor).future)
    throw UsageError(evictor + " must know the future, so it runs only in simulation (try blind-oracle)");
}

std::string evictor_names(bool live_only) {
  std::vector<EvictorEntry> entries(kEvictors.begin(), kEvictors.end());
  std::erase_if(entries, [=](const EvictorEntry& entry) { return live_only && entry.required.future; });
  return join_names(entries) + ", lp:MODEL, met:MODEL, dom:MODEL, mustache:MODEL, combined, combined-random";
}

std::string prefetcher_names() {
  return "auto, none, " + join_names(kPrefetchers) + ", lp:MODEL, met:MODEL, dom:MODEL";
}

}  // namespace pagecast
