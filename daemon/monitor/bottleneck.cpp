#include "monitor/bottleneck.hpp"

#include <algorithm>
#include <cmath>

#include "base/units.hpp"

namespace pagecast {
namespace {

/// Queues grow steeply from this share of a limit on, and a trial is no more exact.
constexpr double kNearTheLimit = 0.8;

DeviceModel usual_device_with(Nanos latency) {
  return std::ranges::min(usual_devices(), {}, [&](const DeviceModel& device) {
    return std::abs(std::log(ratio(std::max<Nanos>(latency, 1), device.latency)));
  });
}

DeviceModel model_of(Nanos latency, Rates limits) {
  constexpr uint32_t kDeeperThanAnyQueue = 1024;
  // It is slow, and does hardly more than one thing at a time.
  const bool seeks = latency > 2 * advisor::kDelayWhenAlone && limits.operations * to_seconds(latency) < 2;
  return {.latency = std::max<Nanos>(latency, 1),
          .bandwidth = static_cast<uint64_t>(std::max(limits.bytes, 1024.0)),
          .depth = seeks ? 1 : kDeeperThanAnyQueue,
          .seeks = seeks,
          .iops = seeks ? 0 : static_cast<uint32_t>(std::clamp(limits.operations, 1.0, 1e8))};
}

/// Returns the process for which `amount` is greatest, or 0.
template <typename Amount>
uint32_t process_with_most(const Monitor& monitor, uint32_t except, const Amount& amount) {
  uint32_t found = 0;
  double most = 0;
  for (const auto& [pid, usage] : monitor.processes()) {
    if (const auto own = static_cast<double>(amount(usage));
        pid != except && pid != Monitor::kOthers && own > most)
      found = pid, most = own;
  }
  return found;
}

bool is_scanner(const Usage& usage) { return usage.pattern.name() == "sequential"; }

std::optional<Conflict> find_eviction(const Monitor& monitor, const Circumstances& circumstances) {
  const uint32_t victim =
      process_with_most(monitor, 0, [](const Usage& usage) { return usage.waited_again; });
  if (victim == 0) return {};
  const Usage& own = monitor.processes().at(victim);
  const double share = ratio(own.waited_again, own.working);
  const uint64_t room = circumstances.reader.cache_room;
  // Otherwise it would evict its own pages anyway.
  if (share < 0.1 || own.working_set.estimate() << monitor.page_shift() > room) return {};
  const uint32_t scanner = process_with_most(monitor, victim, [](const Usage& usage) {
    return is_scanner(usage) ? usage.working_set.estimate() : 0;
  });
  if (scanner != 0 &&
      monitor.processes().at(scanner).working_set.estimate() << monitor.page_shift() > room / 4)
    return Conflict{Conflict::Kind::evicts, scanner, victim, share};
  const auto& neighbour = circumstances.load.neighbour;
  if (!neighbour || neighbour->bytes * to_seconds(circumstances.elapsed) < static_cast<double>(room) / 4)
    return {};
  return Conflict{Conflict::Kind::evicts, neighbour->pid, victim, share};
}

std::optional<Conflict> find_starvation(const Monitor& monitor, const DeviceLoad& load) {
  const auto waited = [](const Usage& usage) { return usage.waited; };
  if (load.neighbour) {
    return Conflict{Conflict::Kind::starves, load.neighbour->pid, process_with_most(monitor, 0, waited),
                    std::min(ratio(load.neighbour->bytes, load.all.bytes), 1.0)};
  }
  const uint32_t hog = process_with_most(monitor, 0, [](const Usage& usage) { return usage.device_bytes; });
  const uint32_t victim = process_with_most(monitor, hog, waited);
  if (hog == 0 || victim == 0) return {};
  const Usage& own = monitor.processes().at(victim);
  const double share = ratio(monitor.processes().at(hog).device_bytes, monitor.total().device_bytes);
  // They must have waited at the same time, and one may not simply be like the other.
  const bool overlap = monitor.total().waited > monitor.profiler().total().wall / 4 * 5;
  if (!overlap || share < 0.75 || 4 * own.waited < monitor.processes().at(hog).waited) return {};
  return Conflict{Conflict::Kind::starves, hog, victim, share * ratio(load.own.bytes, load.all.bytes)};
}

}  // namespace

Bottleneck find_bottleneck(const Monitor& monitor, const Circumstances& circumstances, Trials& trials) {
  const TimeProfile& profile = monitor.profiler().total();
  const DeviceLoad& load = circumstances.load;
  const std::optional<DeviceCost> tried = trials.device();
  Bottleneck found{.is_a_guess = !tried};
  found.latency = tried ? tried->alone : static_cast<Nanos>(ratio(profile.waiting(), profile.sleeps));
  found.processor = tried ? tried->processor : advisor::kTimeToAdvise;
  const DeviceModel usual = usual_device_with(found.latency);
  const Rates measured{tried ? tried->operations : usual.depth / to_seconds(usual.latency),
                       tried && tried->bytes > 0 ? tried->bytes : static_cast<double>(usual.bandwidth)};
  const auto of_cgroup = circumstances.reader.io_limits.find(load.device);
  const Rates allowed = of_cgroup == circumstances.reader.io_limits.end() ? Rates() : of_cgroup->second;

  Rates available;
  double fullest = kNearTheLimit;
  found.kind = Bottleneck::Kind::latency;
  for (const auto& [kind, rate] : {std::pair(Bottleneck::Kind::operations, &Rates::operations),
                                   {Bottleneck::Kind::bytes, &Rates::bytes}}) {
    // The trial may have had to share the device too.
    const double devices = std::max(measured.*rate, load.all.*rate);
    const double left =
        std::max(std::min(measured.*rate, devices - (load.all.*rate - load.own.*rate)), load.own.*rate);
    const bool is_cgroups = allowed.*rate > 0 && allowed.*rate < left;
    available.*rate = is_cgroups ? allowed.*rate : left;
    found.limits.*rate = is_cgroups ? allowed.*rate : devices;
    // A throttle lets requests go in bursts, whose rate is above its own.
    found.used.*rate = is_cgroups ? std::min(load.own.*rate, allowed.*rate) : load.all.*rate;
    if (const double share = ratio(found.used.*rate, found.limits.*rate);
        share >= fullest && (tried || is_cgroups)) {
      fullest = share;
      found.kind = kind;
      found.is_cgroups = is_cgroups;
    }
  }
  const Nanos sleep = std::max(found.latency - found.processor, found.latency / 2);
  found.available = model_of(sleep, available);
  if (found.kind == Bottleneck::Kind::operations) available.operations += found.limits.operations;
  if (found.kind == Bottleneck::Kind::bytes) available.bytes += found.limits.bytes;
  const bool is_slow = found.kind == Bottleneck::Kind::latency || found.available.seeks;
  found.relieved = model_of(is_slow ? sleep / 2 : sleep, available);
  return found;
}

std::optional<Conflict> find_conflict(const Monitor& monitor, const Circumstances& circumstances,
                                      const Bottleneck& bottleneck) {
  if (const auto eviction = find_eviction(monitor, circumstances)) return eviction;
  if (bottleneck.kind <= Bottleneck::Kind::latency || bottleneck.is_cgroups) return {};
  return find_starvation(monitor, circumstances.load);
}

}  // namespace pagecast
