#include "replay/runs.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/lists.hpp"

namespace pagecast {
namespace {

using NamePairs = std::vector<std::pair<std::string, std::string>>;

RunResult linux_run(uint64_t readahead) {
  return {.policy = {kLinux, readahead > 0 ? "readahead" : "none"}, .readahead = readahead};
}

/// Returns the evictor and the prefetcher of each run.
NamePairs policy_names(const SimulationOptions& options) {
  using Names = std::vector<std::string>;
  if (options.names_no_policy()) {
    return {{"auto", "auto"}, {"auto", "none"},   {"lru", "none"}, {"arc", "none"},
            {"lirs", "none"}, {"s3fifo", "none"}, {"opt", "none"}, {kLinux, "none"}};
  }
  NamePairs pairs;
  for (const std::string& evict : options.evict.empty() ? Names{"auto"} : options.evict) {
    // OPT is optimal only among policies that fetch on demand, and Linux has its own readahead.
    const bool alone = options.prefetch.empty() || evict == kLinux || evict == kSteered ||
                       predictions_required_by(evict).future;
    for (const std::string& prefetch : alone ? Names{"none"} : options.prefetch)
      add_once(pairs, {evict, prefetch});
  }
  return pairs;
}

}  // namespace

std::vector<RunResult> combinations(const SimulationOptions& options) {
  const auto engine_run = [&](const std::string& evict, const std::string& prefetch) {
    return RunResult{
        .policy = {evict, prefetch, prefetch == "none" ? 0 : options.swaps, options.seed, options.models},
        .hints = options.hints};
  };
  std::vector<RunResult> runs;
  for (const auto& [evict, prefetch] : policy_names(options)) {
    RunResult run = evict == kLinux ? linux_run(options.readahead) : engine_run(evict, prefetch);
    if (evict == kSteered) run = {.policy = {kSteered, "advisor"}, .readahead = options.readahead};
    const RequiredPredictions required = predictions_required_by(run);
    if (!required.any() || options.predictions.empty()) {
      if (required.next_use || required.discard || required.phase) run.predictions.emplace();
      runs.push_back(run);
      continue;
    }
    for (const PredictionSource& source : options.predictions) {
      run.predictions = source;
      runs.push_back(run);
    }
  }
  if (options.names_no_policy()) {
    if (options.readahead > 0) runs.push_back(linux_run(0));
    if (!options.hints) runs.emplace_back(engine_run("auto", "hints")).hints = true;
  }
  return runs;
}

std::vector<RunResult> at_each_size(const std::vector<RunResult>& runs, std::vector<CacheSize> sizes,
                                    uint64_t unique_pages) {
  constexpr std::array kUsualPercents = {1.0, 2.0, 5.0, 10.0, 20.0, 50.0};
  if (sizes.empty()) {
    for (const double percent : kUsualPercents) sizes.push_back({.percent = percent});
  }
  std::vector<uint32_t> distinct;
  for (const CacheSize& size : sizes) {
    const double share = std::clamp(std::floor(static_cast<double>(unique_pages) * size.percent / 100), 1.0,
                                    double{PageIndex::kMostEntries});
    add_once(distinct, size.pages > 0 ? size.pages : static_cast<uint32_t>(share));
  }
  std::vector<RunResult> all;
  for (const uint32_t pages : distinct) {
    for (const RunResult& run : runs) all.emplace_back(run).cache_pages = pages;
  }
  return all;
}

const RunResult* find_baseline(const std::vector<RunResult>& runs, const std::string& evict, uint32_t pages) {
  const auto found = std::ranges::find_if(runs, [&](const RunResult& run) {
    return run.policy.evict == evict && run.policy.prefetch == "none" && run.cache_pages == pages;
  });
  return found == runs.end() ? nullptr : &*found;
}

void add_baselines(std::vector<RunResult>& runs) {
  const size_t asked_for = runs.size();
  for (size_t i = 0; i < asked_for; ++i) {
    const uint32_t pages = runs[i].cache_pages;
    for (const char* evict : {"lru", "opt"}) {
      if (find_baseline(runs, evict, pages) == nullptr) runs.push_back({{evict, "none"}, pages});
    }
  }
}

std::vector<RunResult> linux_runs_with(const std::vector<RunResult>& runs, uint64_t pages) {
  std::vector<RunResult> settings;
  for (const RunResult& run : runs) {
    if (!run.is_linux() || run.cache_pages != runs[0].cache_pages) continue;
    settings.emplace_back(linux_run(run.readahead.value_or(0))).cache_pages =
        static_cast<uint32_t>(std::min(pages, PageIndex::kMostEntries));
  }
  return settings;
}

WaitingCurve least_waiting_of(const std::vector<RunResult>& runs,
                              const std::function<bool(const RunResult&)>& chosen) {
  WaitingCurve curve;
  for (const RunResult& run : runs) {
    if (!chosen(run)) continue;
    Nanos& least = curve.try_emplace(run.cache_pages, run.counts.waiting).first->second;
    least = std::min(least, run.counts.waiting);
  }
  return curve;
}

RequiredPredictions predictions_required_by(const RunResult& run) {
  return run.uses_kernel_model() ? RequiredPredictions() : predictions_required_by(run.policy.evict);
}

}  // namespace pagecast
