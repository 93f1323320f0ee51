#include "monitor/gain_model.hpp"

#include <sched.h>

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/units.hpp"

namespace pagecast {
namespace {

double real(auto number) { return static_cast<double>(number); }

uint64_t pages_each(uint64_t pages, uint64_t requests) {
  constexpr long kMostPages = 64;
  return static_cast<uint64_t>(std::clamp(std::lround(ratio(pages, requests)), 1L, kMostPages));
}

int usable_processors() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

}  // namespace

GainModel::GainModel(const TimeProfile& profile, Trials& trials) : profile_(profile), trials_(trials) {
  assert(profile.working > 0);
}

DeviceCost GainModel::device_cost(uint64_t pages) {
  if (const auto cost = trials_.device(pages)) return *cost;
  // Even a disk with one arm does about twice as many reads when it can choose their order.
  is_a_guess_ = true;
  const auto stall = static_cast<Nanos>(ratio(profile_.all.time, profile_.all.reads));
  return {.alone = stall, .in_burst = {stall / 2}, .one_by_one = {stall / 2}};
}

/// Returns how many threads were working at once, on average.
double GainModel::threads() const {
  return std::max(ratio(profile_.working + profile_.unsampled, profile_.wall), 1.0);
}

/// Returns the threads' time without what the probes cost them.
double GainModel::unwatched() const {
  // Next to so much work of its own for each request, the probes' cost is lost in the error of the estimate.
  constexpr double kSlowRequest = 10 * kMicrosecond;
  const auto cost = ratio(profile_.working - profile_.all.time, profile_.requests) < kSlowRequest
                        ? trials_.hits()
                        : std::nullopt;
  if (!cost) return real(profile_.working);
  // However noisy the trial, the calls themselves remain.
  const double least_share = ratio(cost->call, cost->call + cost->probe);
  const double own_work = real(profile_.working - profile_.all.time);
  return real(profile_.all.time) +
         std::max(own_work - real(profile_.requests) * real(cost->probe), own_work * least_share);
}

void GainModel::prefetch(const FetchCost& reads, Fetcher fetcher, double share) {
  // So little could not change the advice, and is not worth a trial.
  if (reads.device_requests == 0 || reads.time < profile_.working / 50) return;
  const DeviceCost cost = device_cost(pages_each(reads.used_pages, reads.device_requests));
  const DeviceCost::Share each = fetcher == Fetcher::library ? cost.one_by_one : cost.in_burst;
  const double requests = real(reads.device_requests);
  // Somebody still has to set the pages up and start the requests, and the device still has to do them.
  const double fetchers_work =
      real(reads.setup) * std::min(ratio(reads.used_pages, reads.fetched_pages), 1.0) +
      requests * real(each.processor);
  const double devices_work = requests * real(each.wall) * threads();
  // The reader's own work goes on beside the device's. It goes on beside steering's as far as there are
  // processors for the two processes that steer.
  const double own_work = real(profile_.working - profile_.all.time) * ratio(reads.reads, profile_.all.reads);
  const double spare =
      fetcher == Fetcher::helper ? std::clamp((usable_processors() - threads()) / 2, 0.0, 1.0) : 0;
  const double left =
      std::max(fetchers_work - std::min(spare * fetchers_work, own_work), devices_work - own_work);
  saved_ += share * (real(reads.time) - left);
  // The library cannot know which reads would have been hits.
  if (fetcher == Fetcher::library && profile_.requests > 2 * reads.reads)
    saved_ -= real(profile_.requests - reads.reads) * real(trials_.hits().value_or(HitCost()).call);
}

void GainModel::keep(const FetchCost& reads, double share) { saved_ += share * real(reads.time); }

void GainModel::stop_readahead(const FetchCost& reads) {
  if (reads.fetched_pages <= 2 * reads.used_pages || reads.time < profile_.working / 50) return;
  const DeviceCost device = device_cost(pages_each(reads.used_pages, reads.reads));
  saved_ += std::max(real(reads.time) - real(reads.reads) * real(device.alone), 0.0);
}

void GainModel::manage(double reads, double filled) {
  const auto cost = trials_.hits();
  if (!cost) return;
  // Finding the page, checking it and noting the access take a hit about as long as its copy does.
  const Nanos served = 2 * cost->copy;
  served_ += reads * real(served);
  saved_ += reads * real(cost->call - served) - filled * real(cost->new_memory + cost->call);
}

double GainModel::speedup() const {
  const double before = unwatched();
  // The trials can make the calls seem to take longer than all the work did.
  const double least = std::max(real(profile_.working) / 100, served_);
  const double after = std::max((keeps_probes_ ? real(profile_.working) : before) - saved_, least);
  // Threads that no longer wait for the device can wait for a processor instead.
  const double on_processors = std::min(after, real(profile_.processor)) * threads() / usable_processors();
  return before / std::max(after, on_processors);
}

double GainModel::speedup_over(Nanos elapsed, Nanos start_up) const {
  const double rest = real(std::max<Nanos>(elapsed - profile_.wall, 0));
  const double working = real(profile_.wall) * unwatched() / real(profile_.working);
  return (rest + working) / (real(start_up) + rest + working / speedup());
}

}  // namespace pagecast
