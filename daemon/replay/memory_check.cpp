#include "replay/memory_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <thread>

#include "base/units.hpp"
#include "common/error.hpp"
#include "common/headroom_gauge.hpp"
#include "replay/runs.hpp"
#include "replay/simulated_cache.hpp"
#include "report/progress.hpp"

namespace pagecast {
namespace {

constexpr size_t kStepsPerCheck = 1 << 15;

// Sizes in bytes, rounded up from the peak memory of runs on two million pages.
constexpr uint64_t kPerKeptAccess = sizeof(Step) + sizeof(Time);
constexpr uint64_t kPerPredictedAccess = 16;
constexpr uint64_t kPerPageForNextUses = 56;  // while its table grows
constexpr uint64_t kPerFrame = 100;
constexpr uint64_t kPerFrameOfAuto = 145;
constexpr uint64_t kPerHintedAccess = 100;
constexpr uint64_t kPerRun = kMiB;
constexpr uint64_t kPerPrefetcher = 8 * kMiB;

uint64_t memory_of_run(const RunResult& run, uint64_t accesses, uint64_t unique_pages) {
  const uint64_t frames = std::min<uint64_t>(run.cache_pages, unique_pages);
  return kPerRun + (run.prefetches() && !run.is_linux() ? kPerPrefetcher : 0) +
         frames * (run.policy.evict == "auto" ? kPerFrameOfAuto : kPerFrame) +
         (run.hints ? kPerHintedAccess * std::min(accesses, hint_horizon(run.cache_pages)) : 0) +
         (run.predictions && run.predictions->kind != PredictionSource::Kind::perfect
              ? kPerPredictedAccess * accesses
              : 0);
}

}  // namespace

MemoryCheck::MemoryCheck(const SimulationOptions& options, std::vector<RunResult> runs)
    : options_(options),
      runs_(std::move(runs)),
      spare_(options.memory ? *options.memory : HeadroomGauge().read().bytes) {}

uint64_t MemoryCheck::needed_to_keep(uint64_t accesses, uint64_t unique_pages) const {
  std::vector<RunResult> runs = at_each_size(runs_, options_.sizes, unique_pages);
  add_baselines(runs);
  std::ranges::copy(linux_runs_with(runs, unique_pages), std::back_inserter(runs));
  std::vector<uint64_t> needs(runs.size());
  std::ranges::transform(runs, needs.begin(),
                         [&](const RunResult& run) { return memory_of_run(run, accesses, unique_pages); });
  // Each core has one run at a time, and they start once the next uses are known.
  std::ranges::sort(needs, std::greater());
  needs.resize(std::clamp<size_t>(std::thread::hardware_concurrency(), 1, needs.size()));
  return accesses * kPerKeptAccess +
         std::max(unique_pages * kPerPageForNextUses, std::reduce(needs.begin(), needs.end()));
}

std::vector<Step> MemoryCheck::read_whole(AccessReader& reader) const {
  constexpr size_t kLongTrace = 1 << 20;
  std::vector<Step> steps;
  Progress progress("reading");
  for (bool more = true, reserved = false; more; progress.update(reader.progress())) {
    const uint64_t requests_before = reader.counts().requests;
    more = reader.read(steps, steps.size() + kStepsPerCheck);
    if (needed_to_keep(steps.size(), reader.counts().unique_pages) + reader.memory() > spare_) {
      steps = std::vector<Step>();
      refuse_to_keep(reader, more, requests_before);
    }
    if (steps.size() < kLongTrace || std::exchange(reserved, true)) continue;
    try {
      // Growing by steps would hold two copies for a moment. Untouched addresses cost no memory.
      steps.reserve(spare_ / kPerKeptAccess + 2 * kStepsPerCheck);
    } catch (const std::bad_alloc&) {
      continue;  // The addresses are limited too, and growing by steps may still fit.
    }
  }
  return steps;
}

void MemoryCheck::refuse_to_keep(AccessReader& reader, bool more, uint64_t fitting_requests) const {
  // A pipe shows no progress, and a short file is all in the buffer from the start.
  const auto rest_is_unknown = [&] { return reader.progress() == 0 || reader.progress() >= 1; };
  for (std::vector<Step> batch; more && rest_is_unknown() && reader.memory() < spare_ / 2; batch.clear())
    more = reader.read(batch, kStepsPerCheck);
  const bool known = !more || !rest_is_unknown();
  const double scale = more && known ? 1 / reader.progress() : 1;
  const auto scaled = [&](uint64_t count) {
    return static_cast<uint64_t>(static_cast<double>(count) * scale);
  };
  const uint64_t needed =
      needed_to_keep(scaled(reader.counts().accesses), scaled(reader.counts().unique_pages)) +
      scaled(reader.memory());
  const std::string shorter =
      fitting_requests == 0 ? ""
                            : ", or replay only its first " + format_count(fitting_requests) + " requests";
  throw Error(
      fmt::format("keeping this trace for the simulation needs {} {} of memory, and {} is free. To stream it "
                  "instead, name evictors and sizes, as in --evict lru,auto --cache-size 1G, without opt, "
                  "linux, --device, --hints, --skip or predictions. Or give it more memory{}",
                  known ? "about" : "more than", format_size(needed), format_size(spare_), shorter));
}

void MemoryCheck::check_streamed(const AccessReader& reader, std::span<const RunResult> runs) const {
  const auto needed = [&](uint64_t unique_pages) {
    uint64_t bytes = reader.memory();
    for (const RunResult& run : runs) bytes += memory_of_run(run, 0, unique_pages);
    return bytes;
  };
  // A cache takes its first frames before it has pages for them.
  if (needed(std::max<uint64_t>(reader.counts().unique_pages, SimulatedCache::kFramesAtStart)) <= spare_)
    return;
  throw Error(fmt::format(
      "simulating these caches together needs up to {} of memory, and {} is free. Name fewer or smaller "
      "caches at a time, or a larger --page-size",
      format_size(needed(UINT64_MAX)), format_size(spare_)));
}

}  // namespace pagecast
