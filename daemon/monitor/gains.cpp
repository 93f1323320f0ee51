#include "monitor/gains.hpp"

#include <algorithm>
#include <cassert>

#include "base/units.hpp"
#include "scout/large_file.hpp"

namespace pagecast {
namespace {

double real(auto number) { return static_cast<double>(number); }

/// Returns the share of the threads' own work that was the probes'.
double share_of_probes(const TimeProfile& profile, Trials& trials) {
  const Nanos own_work = profile.working - profile.waiting();
  // Next to more work for each request, their cost is lost in the error of the estimate.
  const auto cost = ratio(own_work, profile.requests) < kLongestGapInHotSet ? trials.hits() : std::nullopt;
  if (!cost) return 0;
  // However noisy the trial, the calls themselves remain.
  return std::min(ratio(real(profile.requests) * real(cost->probe), own_work),
                  ratio(cost->probe, cost->call + cost->probe));
}

/// Returns the gain over a watch, whose threads' time would shrink by `speedup`, and whose rest would not.
double over_the_watch(double working, double speedup, const TimeProfile& profile, Nanos elapsed,
                      Nanos delay) {
  const double rest = real(std::max<Nanos>(elapsed - profile.wall, 0));
  return (rest + working) / (real(delay) + rest + working / speedup);
}

}  // namespace

Gains::Gains(const Monitor& monitor, const Circumstances& circumstances, const Bottleneck& bottleneck,
             Trials& trials)
    : monitor_(monitor), circumstances_(circumstances) {
  const Transcript& transcript = monitor.transcript();
  const TimeProfile& profile = transcript.profile();
  assert(profile.working > 0);
  const uint32_t shift = monitor.page_shift();
  for (const auto& [id, file] : transcript.files()) {
    auto [path, size] = trials.describe(id);
    const uint64_t length = std::max(file.pages, pages_touched(0, size, shift).count);
    files_[id] = {std::move(path), length, file.place, length << shift >= scout::LargeFile::kSmallest};
  }
  uint64_t reads = 0;
  uint64_t pages = 0;
  for (const Transcript::Step& step : transcript.steps()) {
    const uint64_t fetched = step.kind == Transcript::Step::Kind::direct ? step.count : step.ahead_count;
    reads += fetched > 0 ? 1 : 0;
    pages += fetched;
  }
  const double read = std::min(ratio(profile.setup, reads), real(bottleneck.processor));
  const double page = ratio(real(profile.setup) - read * real(reads), pages);
  // Where the reads were small, what a page costs was not seen apart from what a read does.
  const double likely_page = real(advisor::kTimeToAdvise) / 8;
  staging_ = {.device = bottleneck.available,
              .memory_pages = circumstances.reader.cache_room >> shift,
              .page_shift = shift,
              .demand = {read, page},
              .prefetch = {real(bottleneck.processor),
                           pages > 8 * reads ? std::max(page, likely_page) : likely_page}};
  watched_ = rehearse(transcript, files_, staging_);
  scale_ = ratio(profile.fetching(), watched_.whole.setup + watched_.whole.sleep);
  rest_ = std::max(real(profile.working + profile.unsampled - profile.fetching() - watched_.whole.work), 0.0);
  probe_share_ = share_of_probes(profile, trials);
}

double Gains::time_of(const Effort& effort, double probes) const {
  return (real(effort.work) + rest_) * (1 - probes) + scale_ * real(effort.setup + effort.sleep);
}

double Gains::speedup(const Effort& before, const Effort& after, const DeviceModel& device,
                      bool keeps_probes) const {
  const TimeProfile& profile = monitor_.transcript().profile();
  const double threads = std::max(ratio(profile.working + profile.unsampled, profile.wall), 1.0);
  const double probes = keeps_probes ? 0 : probe_share_;
  // Threads that no longer wait for each other's reads still cannot go faster than the device or the
  // processors.
  const auto on_device = [&](const Effort& effort, const DeviceModel& model) {
    return real(kSecond) * threads *
           std::max(ratio(effort.device_reads, model.iops),
                    ratio(effort.device_pages << staging_.page_shift, model.bandwidth));
  };
  const double time_before = time_of(before, probe_share_);
  const double device_scale = std::min(ratio(time_before, on_device(before, staging_.device)), 1.0);
  const double busy =
      std::min(ratio(profile.processor - profile.setup, profile.working - profile.fetching()), 1.0);
  const double on_processors =
      (busy * (real(after.work) + rest_) * (1 - probes) + real(after.setup + after.background)) * threads /
      circumstances_.processors;
  return ratio(time_before, std::max({time_of(after, probes), device_scale * on_device(after, device),
                                      on_processors, time_before / 100}));
}

std::pair<Gain, Rehearsal> Gains::of(const Staging& staging, Nanos delay) const {
  const Rehearsal rehearsal = rehearse(monitor_.transcript(), files_, staging);
  // Steering from outside traces hits for as long as its advice or its drops pay.
  const bool keeps_probes =
      staging.feed == SteeredKernel::Feed::probes && rehearsal.dropped_pages + rehearsal.foreseen_pages > 0;
  const double recorded = speedup(watched_.whole, rehearsal.whole, staging.device, keeps_probes);
  const double latest = speedup(watched_.last_third, rehearsal.last_third, staging.device, keeps_probes);
  if (recorded == 0 || latest == 0) return {{}, rehearsal};
  // What came after the transcript is taken to be like its end.
  const TimeProfile& all = monitor_.profiler().total();
  const double share = ratio(monitor_.transcript().profile().working, all.working);
  const double working = real(all.wall) * time_of(watched_.whole, probe_share_) / time_of(watched_.whole, 0);
  return {{latest, over_the_watch(working, 1 / (share / recorded + (1 - share) / latest), all,
                                  circumstances_.elapsed, delay)},
          rehearsal};
}

std::optional<Gain> gain_of_hot_set(const Monitor& monitor, const Circumstances& circumstances,
                                    Trials& trials) {
  const TimeProfile& profile = monitor.profiler().total();
  if (profile.small_preads < kReadsToFindHotSet || 2 * profile.hot_preads < profile.small_preads ||
      ratio(profile.working, profile.small_preads) > kLongestGapInHotSet)
    return {};
  const std::optional<HitCost> cost = trials.hits();
  if (!cost || !cost->cacheable) return {};
  const double before =
      real(profile.working) - share_of_probes(profile, trials) * real(profile.working - profile.waiting());
  // Finding the page, checking it and noting the access take a hit about as long as its copy does.
  const double served = 2 * real(cost->copy);
  const auto time_with = [&](double hits) {
    // The trials can make the calls seem to take longer than all the work did.
    return std::max({before - hits * (real(cost->call) - served), hits * served, before / 100});
  };
  const double hits = real(profile.small_preads - std::min(profile.small_preads, profile.sleeps));
  const double filling = real(monitor.total().working_set.estimate()) * real(cost->new_memory + cost->call);
  const double learning = time_with(std::max(hits - kReadsToFindHotSet, 0.0)) + filling;
  return Gain{
      before / time_with(hits),
      over_the_watch(real(profile.wall) * before / real(profile.working), before / learning, profile,
                     circumstances.elapsed, circumstances.whole_program ? circumstances.start_up : 0)};
}

}  // namespace pagecast
