#include "monitor/advice.hpp"

#include <algorithm>
#include <bit>

#include "advisor/first_pass/room.hpp"
#include "base/units.hpp"
#include "monitor/gains.hpp"

namespace pagecast {
namespace {

using Action = Remedy::Action;
using Cause = Remedy::Cause;
using Feed = SteeredKernel::Feed;

constexpr double kWorthHavingOverall = 1.1;
/// Less work than this is not worth speeding up, and too little to measure.
constexpr Nanos kLeastWork = 50 * kMillisecond;

uint64_t rounded_up(uint64_t bytes) {
  const uint64_t step = std::max(std::bit_floor(bytes) / 8, kMiB);
  return (bytes + step - 1) / step * step;
}

/// Whether removing so much of the time would be worth having.
bool is_much(Nanos part, const TimeProfile& profile) {
  return ratio(part, profile.working) >= 1 - 1 / Advice::kWorthHaving;
}

/// Works out each remedy for a workload that waits.
class Remedies {
 public:
  Remedies(const Monitor& monitor, const Circumstances& circumstances, const Bottleneck& bottleneck,
           Trials& trials)
      : monitor_(monitor),
        transcript_(monitor.transcript()),
        circumstances_(circumstances),
        bottleneck_(bottleneck),
        gains_(monitor, circumstances, bottleneck, trials),
        room_(gains_.staging().memory_pages),
        spare_(advisor::spare_pages(room_, room_, monitor.page_shift())),
        lead_(advisor::longest_lead(room_, spare_, monitor.page_shift())),
        profile_(foresee_by_profile(transcript_, gains_.files(), spare_)) {
    if (is_walk(transcript_, gains_.files(), [&](const std::string& folder) { return trials.list(folder); }))
      walk_ = foresee_walk(transcript_, gains_.files(), lead_, bottleneck.latency);
    PageSet pages;
    for (const Transcript::Step& step : transcript_.steps()) {
      const auto added = static_cast<uint64_t>(pages.insert(step.pages()) + pages.insert(step.ahead()));
      (step.kind == Transcript::Step::Kind::direct ? direct_pages_ : buffered_pages_) += added;
    }
  }

  Remedy command(Action action) const {
    Staging staging = helped_by(action);
    const Nanos delay =
        !circumstances_.whole_program
            ? 0
            : circumstances_.start_up + (action == Action::steer ? circumstances_.probe_loading : 0);
    const auto [gain, rehearsal] = gains_.of(staging, delay);
    const Cause cause = cause_of(rehearsal);
    // A profile has only samples of a walk, and keeps what was filled only if the program read much of it.
    const bool is_doubtful = cause == Cause::cold_file && 2 * buffered_pages_ < rehearsal.scouted.filled;
    if ((cause == Cause::walk || is_doubtful) && gain.overall >= Advice::kWorthHaving)
      return {action, cause, gain, gain.overall};
    staging.foresight = &profile_;
    // A command may well repeat its order, and a server will not.
    staging.recalls_order = action == Action::steer && circumstances_.whole_program;
    return {action, cause, gain, std::max(gains_.of(staging, delay).first.overall, gain.overall)};
  }

  Remedy memory() const {
    const uint64_t pages =
        std::max(buffered_pages_, monitor_.total().working_set.estimate() -
                                      std::min(direct_pages_, monitor_.total().working_set.estimate()));
    // The kernel starts to evict before memory is full.
    if (pages <= room_ / 8 * 7) return {};
    Staging staging = gains_.staging();
    staging.memory_pages = pages + pages / 8;
    const Reader& reader = circumstances_.reader;
    const uint64_t others = reader.memory - std::min(reader.cache_room, reader.memory);
    return with_size(Action::memory, Cause::evictions, staging,
                     others + (staging.memory_pages << monitor_.page_shift()));
  }

  Remedy hints() const {
    if (!circumstances_.reader.is_own_code) return {};
    const Foresight announced = foresee_by_hints(transcript_, lead_);
    Staging staging = gains_.staging();
    staging.foresight = &announced;
    return with_size(Action::hints, Cause::no_order, staging, 0);
  }

  Remedy warm() const {
    constexpr size_t kMostPaths = 4;
    std::vector<std::pair<Nanos, FileId>> ranked;
    for (const auto& [id, file] : gains_.files()) {
      const auto usage = monitor_.files().find(id);
      if (file.is_large && !file.path.empty() && usage != monitor_.files().end() &&
          usage->second.direct == 0 && usage->second.waited > monitor_.total().waited / 20)
        ranked.emplace_back(usage->second.waited, id);
    }
    std::ranges::sort(ranked, std::greater());
    Remedy remedy{Action::warm, Cause::cold_file};
    Nanos saved = 0;
    uint64_t pages = 0;
    for (const auto& [waited, id] : std::span(ranked).first(std::min(ranked.size(), kMostPaths))) {
      saved += waited;
      pages += gains_.files().at(id).pages;
      remedy.paths.push_back(gains_.files().at(id).path);
    }
    if (pages == 0 || pages > spare_) return {};
    // Nothing is decided meanwhile, so there is nothing to rehearse.
    const TimeProfile& profile = monitor_.profiler().total();
    const double loading = ratio(pages << monitor_.page_shift(), bottleneck_.available.bandwidth) * kSecond;
    const double shorter = static_cast<double>(profile.wall) * std::min(ratio(saved, profile.working), 0.99);
    const auto elapsed = static_cast<double>(std::max(circumstances_.elapsed, profile.wall));
    remedy.gain.speedup = remedy.gain.overall = remedy.next_run = elapsed / (elapsed - shorter + loading);
    return remedy;
  }

  Remedy own_cache() const {
    if (direct_pages_ <= buffered_pages_) return {};
    Staging staging = gains_.staging();
    staging.caches_direct = true;
    staging.memory_pages = 2 * (direct_pages_ + buffered_pages_);
    staging.reads_ahead = false;
    return with_size(Action::own_cache, Cause::direct_io, staging, direct_pages_ << monitor_.page_shift());
  }

  Remedy buffered_io() const {
    if (direct_pages_ <= buffered_pages_) return {};
    Staging staging = helped_by(Action::steer);
    staging.caches_direct = true;
    return with_size(Action::buffered_io, Cause::direct_io, staging, 0);
  }

  Remedy faster_device() const {
    Staging staging = gains_.staging();
    staging.device = bottleneck_.relieved;
    return with_size(Action::device, Cause::at_limit, staging, 0);
  }

 private:
  Staging helped_by(Action action) const {
    Staging staging = gains_.staging();
    if (action == Action::steer || circumstances_.reader.takes_shim)
      staging.feed = action == Action::steer ? Feed::probes : Feed::shim;
    staging.scouts = true;
    staging.foresight = walk_ ? &*walk_ : nullptr;
    return staging;
  }

  Remedy with_size(Action action, Cause cause, const Staging& staging, uint64_t bytes) const {
    const Gain gain = gains_.of(staging).first;
    return {action, cause, gain, gain.overall, bytes > 0 ? rounded_up(bytes) : 0};
  }

  /// Goes by what has dealt with the most pages.
  Cause cause_of(const Rehearsal& rehearsal) const {
    const uint64_t spared =
        transcript_.fetched_pages() - std::min(transcript_.fetched_pages(), rehearsal.whole.device_pages);
    const bool keeps_loop = rehearsal.dropped_pages > 0;
    // A page that is foreseen saves a whole stall, and one that is spared only its transfer.
    const std::array<std::pair<uint64_t, Cause>, 5> pages = {
        {{2 * rehearsal.foreseen_pages, Cause::learnable_order},
         {spared, keeps_loop ? Cause::loop : Cause::wasted_readahead},
         {rehearsal.scouted.filled, Cause::cold_file},
         {rehearsal.scouted.scanned, Cause::narrow_scan},
         {rehearsal.scouted.known, Cause::walk}}};
    return std::ranges::max(pages, {}, &std::pair<uint64_t, Cause>::first).second;
  }

  const Monitor& monitor_;
  const Transcript& transcript_;
  const Circumstances& circumstances_;
  const Bottleneck& bottleneck_;
  Gains gains_;
  // In pages.
  uint64_t room_;
  uint64_t spare_;
  uint64_t lead_;
  uint64_t buffered_pages_ = 0;
  uint64_t direct_pages_ = 0;
  Foresight profile_;
  std::optional<Foresight> walk_;
};

Remedy serve_hot_set(const Monitor& monitor, const Circumstances& circumstances, Trials& trials) {
  constexpr uint64_t kDaemon = 32 * kMiB;
  // That leaves room for the daemon itself, its records of the pages, and the reads that the kernel serves.
  const uint64_t room = circumstances.reader.cache_room;
  const uint64_t largest = (room - std::min(room, kDaemon)) / 10 * 9 / kMiB * kMiB;
  const auto gain = circumstances.reader.takes_shim && largest > 0
                        ? gain_of_hot_set(monitor, circumstances, trials)
                        : std::nullopt;
  if (!gain) return {};
  const uint64_t set = monitor.total().working_set.estimate();
  return {Action::run, Cause::hot_set, *gain, gain->overall,
          std::min(rounded_up((set + set / 4) << monitor.page_shift()), largest)};
}

Remedy confine(const Conflict& conflict, const Circumstances& circumstances) {
  if (conflict.kind != Conflict::Kind::evicts) return {};
  const double gain = 1 / (1 - std::min(conflict.share, 0.99));
  // A scan needs little more than its readahead.
  const uint64_t limit = std::clamp(circumstances.reader.memory / 8, 32 * kMiB, 256 * kMiB);
  return {Action::memory_limit, Cause::evictions, {gain, gain}, gain, rounded_up(limit)};
}

/// Returns the cause for which none of pagecast's own remedies helps.
Cause obstacle(const Monitor& monitor, const Bottleneck& bottleneck) {
  const Wait longest = monitor.profiler().total().longest_wait();
  if (bottleneck.kind == Bottleneck::Kind::none) return Cause::little_waiting;
  if (longest == Wait::direct) return Cause::direct_io;
  if (longest == Wait::writes) return Cause::writes;
  if (bottleneck.kind != Bottleneck::Kind::latency) return Cause::at_limit;
  return longest != Wait::lookups && monitor.total().pattern.name() == "sequential" ? Cause::scan
                                                                                    : Cause::small_gain;
}

class Chooser {
 public:
  explicit Chooser(bool whole_program) : whole_program_(whole_program) {}

  bool helps_now(const Remedy& remedy) const {
    return std::max(remedy.gain.speedup, remedy.gain.overall) >= Advice::kWorthHaving &&
           (!whole_program_ || remedy.gain.overall >= kWorthHavingOverall);
  }

  /// `run` needs no privileges, and steering needs no restart. The handier one wins unless it gains far less.
  template <typename Figure>
  Remedy best_command(std::vector<Remedy> commands, const Figure& figure) const {
    const Action handier = whole_program_ ? Action::run : Action::steer;
    std::erase_if(commands, [&](const Remedy& remedy) { return figure(remedy) < Advice::kWorthHaving; });
    if (commands.empty()) return {};
    return std::ranges::max(commands, {}, [&](const Remedy& remedy) {
      return figure(remedy) * (remedy.action == handier ? Advice::kWorthHaving : 1);
    });
  }

  Remedy choose(const std::vector<Remedy>& commands, const Remedy& memory, const Remedy& hints) const {
    Remedy best = best_command(commands, [&](const Remedy& remedy) {
      const double gain = whole_program_ ? remedy.gain.overall : remedy.gain.speedup;
      return helps_now(remedy) ? std::max(gain, Advice::kWorthHaving) : 0;
    });
    if (best.action != Action::nothing) return best;
    if (helps_now(memory)) return memory;
    // Where the data does not fit, a profile helps only if the very same order comes again.
    if (memory.action != Action::nothing && helps_now(hints)) return hints;
    best = best_command(commands, [](const Remedy& remedy) { return remedy.next_run; });
    best.cause = Cause::cold_start;
    if (best.action != Action::nothing) return best;
    return helps_now(hints) ? hints : Remedy();
  }

 private:
  bool whole_program_;
};

}  // namespace

Advice advise(const Monitor& monitor, const Circumstances& circumstances, Trials& trials) {
  const TimeProfile& profile = monitor.profiler().total();
  if (circumstances.steered) return {{.cause = Cause::steered}};
  if (profile.working == 0 || profile.working + profile.unsampled < kLeastWork)
    return {{.cause = Cause::too_few_reads}};
  Advice advice;
  std::vector<Remedy> commands = {serve_hot_set(monitor, circumstances, trials)};
  Remedy memory;
  Remedy hints;
  if (is_much(profile.waiting(), profile)) {
    advice.bottleneck = find_bottleneck(monitor, circumstances, trials);
    advice.conflict = find_conflict(monitor, circumstances, advice.bottleneck);
    if (advice.conflict) advice.others.push_back(confine(*advice.conflict, circumstances));
  }
  if (is_much(profile.fetching(), profile) && !monitor.transcript().steps().empty()) {
    const Remedies remedies(monitor, circumstances, advice.bottleneck, trials);
    commands.insert(commands.end(), {remedies.command(Action::run), remedies.command(Action::steer)});
    advice.steering = commands.back().gain;
    memory = remedies.memory();
    hints = remedies.hints();
    advice.others.insert(advice.others.end(), {memory, hints, remedies.warm(), remedies.own_cache(),
                                               remedies.buffered_io(), remedies.faster_device()});
  }

  const Chooser chooser(circumstances.whole_program);
  Remedy& chosen = advice.chosen = chooser.choose(commands, memory, hints);
  if (chosen.action == Action::nothing) {
    const bool helps_later = std::ranges::any_of(
        commands, [](const Remedy& each) { return each.gain.speedup >= Advice::kWorthHaving; });
    chosen.cause = helps_later && advice.bottleneck.kind <= Bottleneck::Kind::latency
                       ? Cause::short_run
                       : obstacle(monitor, advice.bottleneck);
  }
  // Beside the advice, only what does better is worth the reader's time, and what is done about memory.
  const double promised = chosen.cause == Cause::cold_start ? chosen.next_run : chosen.gain.overall;
  std::erase_if(advice.others, [&](const Remedy& other) {
    return other.action == chosen.action || !chooser.helps_now(other) ||
           (other.gain.overall < promised * kWorthHavingOverall && other.cause != Cause::evictions);
  });
  std::ranges::sort(advice.others, std::greater(), [](const Remedy& other) { return other.gain.overall; });
  return advice;
}

}  // namespace pagecast
