#include "replay/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "base/page_map.hpp"
#include "base/parallel.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/hash.hpp"
#include "replay/linux/linux_cache.hpp"
#include "replay/memory_check.hpp"
#include "replay/runs.hpp"
#include "replay/timed/timed_cache.hpp"
#include "report/progress.hpp"
#include "trace/volume_order.hpp"

namespace pagecast {
namespace {

constexpr size_t kStepsPerBatch = 1 << 15;

/// Keeps the accesses whose number hashes below a bar, and lowers the bar when there are too many.
/// Keeping every n-th would fall in step with loops.
class Sampler {
 public:
  Sampler(std::vector<AccessSample>& samples, bool wanted) : samples_(samples), wanted_(wanted) {}

  void add(std::span<const Step> steps) {
    constexpr size_t kMost = 1 << 17;
    if (!wanted_) return;
    for (const Step& step : steps) {
      if (mix(++time_) > bar_) continue;
      samples_.push_back({time_, step.page});
      if (samples_.size() < kMost) continue;
      bar_ /= 2;
      std::erase_if(samples_, [this](const AccessSample& sample) { return mix(sample.time) > bar_; });
    }
  }

 private:
  std::vector<AccessSample>& samples_;
  bool wanted_;
  Time time_ = 0;
  uint64_t bar_ = UINT64_MAX;
};

/// Returns the counts of what is left.
TraceCounts skip_start(std::vector<Step>& steps, const SimulationOptions& options, const TraceCounts& whole) {
  const auto share =
      static_cast<uint64_t>(std::ceil(static_cast<double>(steps.size()) * options.skip_percent / 100));
  const uint64_t count = std::max(options.skip_accesses, share);
  if (count >= steps.size())
    throw UsageError("--skip leaves nothing of the trace's " + format_count(steps.size()) + " accesses");
  steps.erase(steps.begin(), steps.begin() + static_cast<ptrdiff_t>(count));
  TraceCounts left{.accesses = steps.size(), .lost_events = whole.lost_events};
  PageMap<bool> seen;
  for (const Step& step : steps) {
    const bool starts_request = step.place == 0 || seen.empty();
    left.requests += starts_request ? 1 : 0;
    left.writes += starts_request ? step.write : 0;
    seen[step.page] = true;
  }
  left.unique_pages = seen.size();
  return left;
}

/// A trace that is kept in memory, with all that its runs share.
struct KeptTrace {
  Volumes volumes;
  Future future;
  std::optional<Timing> timing;
};

std::unique_ptr<Simulator> make_simulator(const RunResult& run, const KeptTrace& trace) {
  if (!trace.timing) return std::make_unique<SimulatedCache>(make_policy(run.policy), run.cache_pages);
  if (run.readahead)
    return std::make_unique<LinuxCache>(run.cache_pages, *run.readahead, *trace.timing, trace.volumes,
                                        !run.is_linux());
  return std::make_unique<TimedCache>(make_policy(run.policy), run.cache_pages, *trace.timing, trace.volumes);
}

void take_result(RunResult& run, const Simulator& cache) {
  run.counts = cache.counts();
  run.timeline = cache.timeline();
  run.policy.swaps = cache.swaps();
}

/// Each round reads one batch while the caches play the one before.
void stream(AccessReader& reader, Sampler& sampler, std::vector<RunResult>& runs, const MemoryCheck& memory) {
  memory.check_streamed(reader, runs);
  std::vector<std::unique_ptr<Simulator>> caches(runs.size());
  parallel_for(runs.size(), [&](size_t i) {
    caches[i] = std::make_unique<SimulatedCache>(make_policy(runs[i].policy), runs[i].cache_pages);
  });
  Progress progress("replaying");
  std::vector<Step> playing;
  std::vector<Step> coming;
  do {
    parallel_for(caches.size() + 1, [&](size_t task) {
      if (task > 0) return caches[task - 1]->play(playing);
      coming.clear();
      reader.read(coming, kStepsPerBatch);
      sampler.add(coming);
    });
    memory.check_streamed(reader, runs);
    playing.swap(coming);
    progress.update(reader.progress());
  } while (!playing.empty());
  for (size_t i = 0; i < runs.size(); ++i) take_result(runs[i], *caches[i]);
}

void run_with_future(const KeptTrace& trace, RunResult& run, const std::function<void(size_t)>& on_progress) {
  const Future& future = trace.future;
  const RequiredPredictions required = predictions_required_by(run);
  std::optional<Predictions> predictions;
  try {
    if (required.future)
      predictions.emplace(future, PredictionSource(), RequiredPredictions{.next_use = true}, run.cache_pages,
                          0);
    if (run.predictions)
      predictions.emplace(future, *run.predictions, required, run.cache_pages, mix(run.policy.seed));
  } catch (const UsageError& error) {
    throw UsageError(run.policy.evict + ": " + error.what());
  }
  if (run.predictions) run.errors = predictions->errors();

  const auto cache = make_simulator(run, trace);
  const std::span<const Step> steps = future.steps;
  size_t announced = 0;
  for (size_t done = 0; done < steps.size(); done += kStepsPerBatch) {
    const size_t horizon = std::min(steps.size(), done + hint_horizon(run.cache_pages));
    if (run.hints && horizon > announced) cache->announce(steps.subspan(announced, horizon - announced));
    announced = horizon;
    const auto batch = steps.subspan(done, std::min(kStepsPerBatch, steps.size() - done));
    cache->play(batch, predictions ? &*predictions : nullptr);
    on_progress(batch.size());
  }
  take_result(run, *cache);
}

void run_all_with_future(const KeptTrace& trace, Simulation& result) {
  std::vector<RunResult>& runs = result.runs;
  const size_t asked_for = runs.size();
  add_baselines(runs);
  Progress progress("replaying");
  std::mutex mutex;
  uint64_t done = 0;
  parallel_for(runs.size(), [&](size_t i) {
    run_with_future(trace, runs[i], [&](size_t steps) {
      const std::scoped_lock lock(mutex);
      progress.update(ratio(done += steps, runs.size() * trace.future.steps.size()));
    });
  });
  for (RunResult& run : std::span(runs).first(asked_for)) {
    const uint64_t lru = find_baseline(runs, "lru", run.cache_pages)->counts.misses;
    const uint64_t opt = find_baseline(runs, "opt", run.cache_pages)->counts.misses;
    if (lru > opt) run.gap_closed = ratio(static_cast<int64_t>(lru - run.counts.misses), lru - opt);
    if (run.predictions && !run.prefetches())
      run.bound = proven_bound(run.policy.evict, run.cache_pages, opt, run.errors);
  }
  runs.resize(asked_for);
}

/// Runs Linux at further sizes, unless it is not among the runs.
std::optional<EnoughMemory> enough_memory_for_linux(const KeptTrace& trace, const Simulation& result) {
  const std::vector<RunResult> roomy = linux_runs_with(result.runs, result.trace.unique_pages);
  if (roomy.empty()) return {};
  return find_enough_memory(
      least_waiting_of(result.runs, &RunResult::is_linux), roomy[0].cache_pages, [&](uint32_t pages) {
        std::vector<RunResult> runs = linux_runs_with(roomy, pages);
        parallel_for(runs.size(),
                     [&](size_t i) { run_with_future(trace, runs[i], [](size_t /*steps*/) {}); });
        return least_waiting_of(runs, &RunResult::is_linux).at(pages);
      });
}

}  // namespace

void check_policies(const SimulationOptions& options) {
  const std::vector<RunResult> runs = combinations(options);
  for (const RunResult& run : runs) {
    if (!run.uses_kernel_model()) make_policy(run.policy);
  }
  for (const std::string& prefetch : options.prefetch) make_policy({"lru", prefetch});
  check_model_file(options.models, {join(options.evict, "+"), join(options.prefetch, "+")},
                   options.page_shift);
}

Simulation simulate(TraceReader& trace, const SimulationOptions& options) {
  const std::vector<RunResult> runs = combinations(options);
  Simulation result{.page_shift = options.page_shift,
                    .seed = options.seed,
                    .device = options.device,
                    .think_time = options.think_time,
                    .usual_runs = options.names_no_policy() && options.predictions.empty()};
  if (!result.device && std::ranges::any_of(runs, &RunResult::uses_kernel_model))
    result.device = parse_device("ssd");
  const bool from_column =
      std::ranges::count(options.predictions, PredictionSource::Kind::trace, &PredictionSource::kind) > 0;
  if (from_column && !trace.info().predicted) {
    throw UsageError("--predictions trace: the trace has no prediction column (name one with --columns)");
  }
  const bool skips = options.skip_accesses > 0 || options.skip_percent > 0;
  if (skips && from_column) throw UsageError("--skip would shift the times of --predictions trace");
  const bool needs_future = result.device || options.hints || skips || options.sizes.empty() ||
                            std::ranges::count(options.sizes, 0, &CacheSize::pages) > 0 ||
                            std::ranges::any_of(runs, [](const RunResult& run) {
                              return run.predictions || predictions_required_by(run).future;
                            });

  PredictionColumn column;
  const auto renumbered =
      options.models.file ? with_volume_order(trace, options.models.file->volumes) : nullptr;
  TraceReader& source = renumbered ? *renumbered : trace;
  AccessReader reader(source, options.page_shift, options.reads_only,
                      from_column && needs_future ? &column : nullptr);
  Sampler sampler(result.samples, options.sample);
  const MemoryCheck memory(options, runs);
  if (needs_future) {
    std::vector<Step> steps = memory.read_whole(reader);
    result.trace = skips ? skip_start(steps, options, reader.counts()) : reader.counts();
    sampler.add(steps);
    result.runs = at_each_size(runs, options.sizes, result.trace.unique_pages);
    KeptTrace kept{Volumes(steps, source.info().volumes.size()), Future(std::move(steps), std::move(column))};
    if (result.device) kept.timing = {*result.device, options.think_time, options.page_shift};
    if (!kept.future.steps.empty()) {
      run_all_with_future(kept, result);
      result.enough_memory = enough_memory_for_linux(kept, result);
    }
  } else {
    result.runs = at_each_size(runs, options.sizes, 0);
    stream(reader, sampler, result.runs, memory);
    result.trace = reader.counts();
  }
  result.info = trace.info();
  if (result.trace.accesses == 0) {
    const std::string why = result.info.warnings.empty() ? "" : " (" + result.info.warnings.back() + ')';
    throw Error((options.reads_only ? "the trace reads no pages" : "the trace touches no pages") + why);
  }
  if (!options.predictions.empty() &&
      std::ranges::none_of(runs, [](const RunResult& run) { return run.predictions.has_value(); })) {
    result.info.warnings.emplace_back("none of these evictors takes predictions");
  }
  return result;
}

}  // namespace pagecast
