#include "monitor/advice.hpp"

#include <algorithm>
#include <bit>
#include <functional>

#include "base/units.hpp"
#include "common/prefetch_room.hpp"
#include "monitor/gain_model.hpp"

namespace pagecast {
namespace {

using Action = Advice::Action;
using Cause = Advice::Cause;
using Fetcher = GainModel::Fetcher;

/// A smaller gain is within the error of the estimate, and could turn out to be a loss.
constexpr double kWorthHaving = 1.3;
constexpr double kWorthHavingOverall = 1.1;
/// Less work than this is not worth speeding up, and too little to measure.
constexpr Nanos kLeastWork = 50 * kMillisecond;

uint64_t rounded_up(uint64_t bytes) {
  const uint64_t step = std::max(std::bit_floor(bytes) / 8, kMiB);
  return (bytes + step - 1) / step * step;
}

/// Works out each possible piece of advice. Its conditions are those under which the shim or steering
/// engages.
class Options {
 public:
  Options(const Monitor& monitor, const Circumstances& circumstances, Trials& trials)
      : monitor_(monitor),
        circumstances_(circumstances),
        trials_(trials),
        latest_(monitor.profiler().latest(1.0 / 3)),
        whole_(monitor.profiler().latest(1)),
        room_(circumstances.reader.cache_room),
        loop_(monitor.profiler().history().loop_pages() << monitor.page_shift()),
        footprint_(std::max(monitor.profiler().history().pages(), monitor.total().working_set.estimate())
                   << monitor.page_shift()) {}

  bool can_tell() const { return latest_.working > 0 && whole_.working + whole_.unsampled >= kLeastWork; }

  Advice steer() const {
    // Steering leaves some of the room free, so that it can drop pages before the kernel has to.
    const double kept = loops() ? std::min(0.9 * ratio(room_, loop_), 1.0) : 0;
    const bool mostly_kept =
        kept * static_cast<double>(latest_.looped.time) > static_cast<double>(latest_.foreseen.time);
    if (!waits()) return {};
    return estimate({Action::steer, mostly_kept ? Cause::loop : order_or_readahead()},
                    [&](GainModel& model, const TimeProfile& profile) {
                      model.keep_probes();
                      model.keep(profile.looped, kept);
                      model.prefetch(profile.foreseen, Fetcher::helper,
                                     1 - kept * ratio(profile.looped_foreseen.time, profile.foreseen.time));
                      if (is_short()) model.stop_readahead(profile.unforeseen_calls);
                    });
  }

  Advice run_steered() const {
    // The shim sees neither faults nor stdio, and only a pread is known not to come from stdio.
    const bool sees_them =
        2 * latest_.small_preads > latest_.requests || 2 * latest_.foreseen_preads.time > latest_.all.time;
    if (!circumstances_.reader.takes_shim || !sees_them || !waits()) return {};
    return estimate({Action::run, order_or_readahead()}, [&](GainModel& model, const TimeProfile& profile) {
      model.prefetch(profile.foreseen_preads, Fetcher::shim);
      if (is_short()) model.stop_readahead(profile.unforeseen_calls);
    });
  }

  Advice run_hot_set() const {
    // The shim watches so many reads first, and needs them to come at least this often.
    constexpr uint64_t kReadsBeforeManaged = 65536;
    constexpr double kLongestGap = 10 * kMicrosecond;
    if (whole_.small_preads < kReadsBeforeManaged || 2 * latest_.hot_preads < latest_.small_preads ||
        latest_.small_preads == 0 || ratio(latest_.working, latest_.small_preads) > kLongestGap ||
        !can_manage())
      return {};
    const uint64_t set = monitor_.total().working_set.estimate();
    const uint64_t wanted = rounded_up((set + set / 4) << monitor_.page_shift());
    // It is the flag that asks for the managed cache.
    const uint64_t size = std::min(wanted, largest_cache());
    return estimate(
        {.action = Action::run, .cause = Cause::hot_set, .size = size},
        [&](GainModel& model, const TimeProfile& profile) {
          const bool learns = &profile == &whole_;
          const uint64_t hits = profile.small_preads - std::min(profile.small_preads, profile.all.reads);
          model.manage(static_cast<double>(hits - std::min(hits, learns ? kReadsBeforeManaged : 0)),
                       learns ? static_cast<double>(set) : 0);
        });
  }

  Advice run_loop() const {
    const uint64_t stretch = loop_room(largest_cache());
    const double kept = std::min(ratio(stretch, loop_), 1.0);
    if (!loops() || !pays_to_keep(stretch, loop_) || 2 * latest_.looped_preads.time <= latest_.all.time ||
        !can_manage())
      return {};
    const double reads_a_byte =
        ratio(whole_.looped_preads.reads, whole_.looped_preads.used_pages << monitor_.page_shift());
    return estimate({.action = Action::run, .cause = Cause::loop, .size = largest_cache()},
                    [&](GainModel& model, const TimeProfile& profile) {
                      model.keep(profile.looped_preads, kept);
                      model.manage(
                          kept * static_cast<double>(profile.looped_preads.reads),
                          &profile == &whole_ ? kept * static_cast<double>(loop_) * reads_a_byte : 0);
                    });
  }

  Advice memory() const {
    if (!is_short() || !waits()) return {};
    const uint64_t others = circumstances_.reader.memory - std::min(room_, circumstances_.reader.memory);
    return estimate({.action = Action::memory,
                     .cause = Cause::evictions,
                     .size = rounded_up(others + footprint_ + footprint_ / 8)},
                    [](GainModel& model, const TimeProfile& profile) { model.keep(profile.repeated); });
  }

  Advice hints() const {
    if (2 * latest_.scattered.time <= latest_.all.time || !waits()) return {};
    return estimate({Action::hints, Cause::no_order}, [](GainModel& model, const TimeProfile& profile) {
      model.prefetch(profile.scattered, Fetcher::library);
    });
  }

  /// Returns the cause for which nothing helps.
  Cause obstacle() const {
    if (2 * monitor_.total().direct > monitor_.total().accesses) return Cause::direct_io;
    if (!waits()) return Cause::little_waiting;
    const Nanos in_scans = latest_.all.time - latest_.foreseen.time - latest_.scattered.time;
    return 2 * in_scans > latest_.all.time && !loops() ? Cause::scan : Cause::small_gain;
  }

 private:
  /// Whether fetching takes enough of the time for its removal to be worth having.
  bool waits() const { return ratio(latest_.all.time, latest_.working) >= 1 - 1 / kWorthHaving; }
  /// Whether the pages that the workload uses do not all fit. The kernel starts to evict before memory is
  /// full.
  bool is_short() const { return footprint_ > room_ / 8 * 7; }
  bool loops() const { return loop_ > room_ / 8 * 7 && latest_.looped.time > 0; }
  Cause order_or_readahead() const {
    return latest_.foreseen.time >= latest_.unforeseen_calls.time || !is_short() ? Cause::learnable_order
                                                                                 : Cause::wasted_readahead;
  }

  bool can_manage() const {
    return circumstances_.reader.takes_shim && largest_cache() > 0 &&
           trials_.hits().value_or(HitCost()).cacheable;
  }

  /// Leaves room for the daemon itself, its records of the pages, and the reads that the kernel still serves.
  uint64_t largest_cache() const {
    constexpr uint64_t kDaemon = 32 * kMiB;
    constexpr uint64_t kStep = 8 * kMiB;
    return (room_ - std::min(room_, kDaemon)) / 10 * 9 / kStep * kStep;
  }

  Nanos start_up(Action action) const {
    if (!circumstances_.whole_program || (action != Action::run && action != Action::steer)) return 0;
    return circumstances_.start_up + (action == Action::steer ? circumstances_.probe_loading : 0);
  }

  Advice estimate(Advice advice, const std::function<void(GainModel&, const TimeProfile&)>& apply) const {
    GainModel latest(latest_, trials_);
    apply(latest, latest_);
    GainModel whole(whole_, trials_);
    apply(whole, whole_);
    advice.speedup = latest.speedup();
    advice.overall_speedup = whole.speedup_over(circumstances_.elapsed, start_up(advice.action));
    advice.is_a_guess = latest.is_a_guess();
    return advice;
  }

  const Monitor& monitor_;
  const Circumstances& circumstances_;
  Trials& trials_;
  TimeProfile latest_;
  TimeProfile whole_;
  uint64_t room_;  // these three are bytes
  uint64_t loop_;
  uint64_t footprint_;
};

}  // namespace

Advice advise(const Monitor& monitor, const Circumstances& circumstances, Trials& trials) {
  if (circumstances.steered) return {.cause = Cause::steered};
  const Options options(monitor, circumstances, trials);
  if (!options.can_tell()) return {.cause = Cause::too_few_reads};
  bool helps_later = false;
  const auto is_worth_having = [&](const Advice& advice) {
    helps_later |= advice.speedup >= kWorthHaving;
    return advice.speedup >= kWorthHaving &&
           (!circumstances.whole_program || advice.overall_speedup >= kWorthHavingOverall);
  };

  // `run` needs no privileges, and steering needs no restart. The handier one wins unless it gains far less.
  const Action handier = circumstances.whole_program ? Action::run : Action::steer;
  const auto merit = [&](const Advice& advice) {
    return advice.speedup * (advice.action == handier ? kWorthHaving : 1);
  };
  std::vector<Advice> commands = {options.run_steered(), options.run_hot_set(), options.run_loop(),
                                  options.steer()};
  const Advice in_a_longer_run = std::ranges::max(commands, {}, merit);
  std::erase_if(commands, std::not_fn(is_worth_having));
  if (!commands.empty()) return std::ranges::max(commands, {}, merit);

  Advice advice = options.memory();
  if (!is_worth_having(advice)) advice = options.hints();
  if (!is_worth_having(advice)) advice = {.cause = helps_later ? Cause::short_run : options.obstacle()};
  if (in_a_longer_run.speedup >= kWorthHaving)
    advice.later = {in_a_longer_run.action, in_a_longer_run.speedup};
  return advice;
}

}  // namespace pagecast
