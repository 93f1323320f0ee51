#include "steer/steering_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/fit.hpp"
#include "report/words.hpp"
#include "scout/report.hpp"
#include "steer/steering.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;

Nanos wait_avoided(const SteeringCounts& counts) { return std::max<Nanos>(counts.wait_avoided, 0); }

Json with_counts(Json object, const SteeringCounts& counts, uint32_t page_shift) {
  uint64_t fetched_bytes = counts.fetched << page_shift;
  uint64_t wasted_bytes = counts.evicted << page_shift;
  for (const auto& [fetched, used] : counts.scouted.parts) {
    fetched_bytes += fetched;
    wasted_bytes += fetched - std::min(fetched, used);
  }
  object.update({{"accesses", counts.accesses},
                 {"fetched", counts.fetched},
                 {"used", counts.used},
                 {"evicted", counts.evicted},
                 {"device_bytes", counts.fetched << page_shift},
                 {"dropped", counts.dropped},
                 {"stalls", counts.stalls},
                 {"stalls_avoided", counts.stalls_avoided},
                 {"wait_avoided_seconds", to_seconds(wait_avoided(counts))},
                 {"readahead_off", counts.readahead_off},
                 {"backoffs", counts.backoffs},
                 {"fetched_ahead", scouting_json(counts.scouted)},
                 {"fetched_bytes", fetched_bytes},
                 {"wasted_bytes", wasted_bytes}});
  for (size_t obstacle = 1; obstacle < kObstacleTexts.size(); ++obstacle)
    object["skipped_files"][std::string(kObstacleTexts[obstacle].key)] = counts.skipped_files[obstacle];
  return object;
}

SteeringCounts total_of(const Steering& steering) {
  SteeringCounts total;
  for (const SteeringCounts& counts : steering.counts()) total.add(counts);
  return total;
}

Json describe_device(const StalledDevices::Device& device) {
  const Congestion& congestion = device.congestion;
  Json object = {{"name", device.name},
                 {"latency_ns", congestion.latency()},
                 {"bottleneck", name_of(congestion.limit())}};
  for (size_t kind = 0; kind < kDeviceLimitNames.size(); ++kind)
    object["bottleneck_seconds"][std::string(kDeviceLimitNames[kind])] = to_seconds(congestion.times()[kind]);
  return object;
}

Json describe_all(const Capture& capture, const Steering& steering) {
  Json all = with_counts(Json::object(), total_of(steering), capture.page_shift());
  all["resting_seconds"] = to_seconds(steering.idle_time());
  all["lost_events"] = capture.lost() + capture.lost_others();
  all["lost_jobs"] = steering.lost_jobs();
  all["history_is_full"] = steering.overflows();
  all["catalog_is_full"] = steering.forgets_files();
  all["page_size"] = uint64_t{1} << capture.page_shift();
  all["devices"] = Json::array();
  for (const auto& [number, device] : steering.devices().all())
    all["devices"].push_back(describe_device(device));
  all["targets"] = Json::array();
  for (size_t part = 0; part < steering.counts().size(); ++part) {
    const std::string& name = capture.target_names()[part];
    if (!name.empty())
      all["targets"].push_back(with_counts({{"name", name}}, steering.counts()[part], capture.page_shift()));
  }
  return all;
}

std::string fetched_and_used(const SteeringCounts& counts, uint32_t page_shift) {
  if (counts.fetched == 0) return "nothing";
  return fmt::format("{}, of which {} was used", format_size(counts.fetched << page_shift),
                     format_share(counts.used, counts.fetched));
}

std::string idle_share(const Steering& steering, Nanos elapsed) {
  return format_share(std::min(steering.idle_time(), elapsed), std::max<Nanos>(elapsed, 1));
}

/// Names need not be UTF-8.
std::string one_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

std::string describe_skips(std::span<const uint64_t> files_by_obstacle) {
  std::vector<std::string> parts;
  for (size_t obstacle = 1; obstacle < kObstacleTexts.size(); ++obstacle) {
    if (const uint64_t files = files_by_obstacle[obstacle]; files > 0)
      parts.push_back(fmt::format("{} ({})", counted(files, "file"), kObstacleTexts[obstacle].meaning));
  }
  return join(parts, ", ");
}

std::string describe_counts(const SteeringCounts& counts, uint32_t page_shift) {
  const std::string skips = describe_skips(counts.skipped_files);
  const std::string ahead = describe_scouting(counts.scouted);
  return fmt::format("avoided {}, about {:.1f} s of waiting; fetched {}; dropped {}{}{}",
                     counted(counts.stalls_avoided, "stall"), to_seconds(wait_avoided(counts)),
                     fetched_and_used(counts, page_shift), format_size(counts.dropped << page_shift),
                     ahead.empty() ? "" : "; fetched ahead by " + ahead,
                     skips.empty() ? "" : "; skipped " + skips);
}

std::string steering_screen(const Capture& capture, const Steering& steering, Nanos elapsed, size_t columns) {
  const SteeringCounts counts = total_of(steering);
  const auto line = [&](const char* label, const std::string& value) {
    return wrapped(value, columns, fmt::format("{:<11}", label));
  };
  const std::string skips = describe_skips(counts.skipped_files);
  const std::string ahead = describe_scouting(counts.scouted);
  return fmt::format("After {:.0f} s of steering:\n\n", to_seconds(elapsed)) +
         line("saved", fmt::format("about {:.1f} s of waiting", to_seconds(wait_avoided(counts)))) +
         line("stalls", fmt::format("{} avoided, {} not", format_count(counts.stalls_avoided),
                                    format_count(counts.stalls))) +
         line("fetched", fetched_and_used(counts, capture.page_shift())) +
         (ahead.empty() ? "" : line("ahead", ahead)) +
         line("dropped", format_size(counts.dropped << capture.page_shift()) +
                             ", to keep pages that are needed sooner") +
         line("readahead", "turned off " + counted(counts.readahead_off, "time")) +
         line("paused", counted(counts.backoffs, "time") + ", where advice did not pay") +
         (skips.empty() ? "" : line("skipped", skips)) +
         (steering.overflows() ? line("history", kHistoryIsFull) : "") +
         (steering.forgets_files() ? line("catalog", kCatalogIsFull) : "") +
         line("idle", idle_share(steering, elapsed) + " of the time, with nothing to gain");
}

std::string describe_steering(const Capture& capture, const Steering& steering, Nanos elapsed, bool json,
                              bool last) {
  if (json) {
    return one_line({{"type", last ? "steering_summary" : "steering"},
                     {"seconds", to_seconds(elapsed)},
                     {"steering", describe_all(capture, steering)}});
  }
  return fmt::format("{}{:.1f} s: {}; idle {} of the time\n", last ? "in all, " : "", to_seconds(elapsed),
                     describe_counts(total_of(steering), capture.page_shift()),
                     idle_share(steering, elapsed));
}

std::string steering_status(const Capture& capture, const Steering& steering, Nanos elapsed) {
  Json status = {{"pid", getpid()}, {"seconds", to_seconds(elapsed)}};
  status.update(describe_all(capture, steering));
  return one_line(status);
}

}  // namespace pagecast
