#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "common/clock.hpp"
#include "service/metrics.hpp"

namespace pagecast {
namespace {

struct Metric {
  const char* name;
  const char* pointer;  ///< into the status
  const char* help;
};

constexpr std::array kMetrics = {
    Metric{"size_bytes", "/size", "The size of the cache."},
    Metric{"usable_bytes", "/usable", "What memory pressure leaves of that size."},
    Metric{"used_bytes", "/used", "Pages in the cache."},
    Metric{"pinned_bytes", "/pinned", "Pages that rules keep from eviction."},
    Metric{"pools", "/pools", "Trust domains with a pool."},
    Metric{"clients", "/client_count", "Connected processes."},
    Metric{"hits_total", "/hits", "Accesses to pages that were resident or on their way."},
    Metric{"misses_total", "/misses", "Accesses that started a fetch."},
    Metric{"waits_total", "/waits", "Reads that waited for the daemon."},
    Metric{"captured_total", "/captured", "Accesses that probes saw."},
    Metric{"prefetched_pages_total", "/prefetched", "Pages fetched ahead."},
    Metric{"prefetch_used_pages_total", "/prefetch_used", "Prefetched pages that were then accessed."},
    Metric{"prefetch_wasted_pages_total", "/prefetch_wasted",
           "Prefetched pages that left without an access."},
    Metric{"device_reads_total", "/device_reads", "The daemon's own reads."},
    Metric{"device_read_bytes_total", "/device_bytes", "What those brought."},
    Metric{"copied_bytes_total", "/copied_bytes", "Fills that came from the kernel's cache."},
    Metric{"passed_bytes_total", "/bytes/passed", "Read by clients through the kernel, unaided."},
    Metric{"steered_bytes_total", "/bytes/steered", "Read by clients through the kernel, with advice."},
    Metric{"managed_bytes_total", "/bytes/managed", "Served from the cache."},
    Metric{"advised_bytes_total", "/advised_bytes", "What devices read on that advice."},
    Metric{"stalls_avoided_total", "/stalls_avoided", "Reads that found their pages fetched ahead for them."},
    Metric{"model_trainings_total", "/models/trainings", "Times that a network was trained again."},
};

constexpr std::array kSteeringMetrics = {
    Metric{"steer_fetched_pages_total", "/fetched", "Pages that steering had read from a device."},
    Metric{"steer_used_pages_total", "/used", "Fetched pages that were then read."},
    Metric{"steer_wasted_pages_total", "/evicted", "Fetched pages that were evicted unread."},
    Metric{"steer_dropped_pages_total", "/dropped", "Pages that steering dropped from the kernel's cache."},
    Metric{"steer_stalls_total", "/stalls", "Reads and faults that had to fetch a page themselves."},
    Metric{"steer_stalls_avoided_total", "/stalls_avoided",
           "Reads and faults that found their pages fetched."},
    Metric{"steer_wait_avoided_seconds", "/wait_avoided_seconds", "An estimate of the time saved so far."},
    Metric{"steer_backoffs_total", "/backoffs", "Times that advice was paused because it did not pay."},
    Metric{"steer_fetched_bytes_total", "/fetched_bytes", "Read from a device by all the predictors."},
    Metric{"steer_wasted_bytes", "/wasted_bytes", "An estimate of how much of that has not been read."},
    Metric{"steer_waiting_seconds_total", "/waiting_seconds", "Time spent on storage while only watched."},
    Metric{"steer_wait_avoidable_seconds_total", "/wait_avoidable_seconds",
           "An estimate of how much of that steering would have saved."},
};

constexpr std::array kSteeringTotals = {
    Metric{"steer_lost_events_total", "/lost_events", "Events that did not fit in the probes' buffer."},
    Metric{"steer_lost_jobs_total", "/lost_jobs", "Batches of advice for which a helper had no room."},
};

std::string label_value(const std::string& text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\' || letter == '\n') quoted += '\\';
    quoted += letter == '\n' ? 'n' : letter;
  }
  return quoted + '"';
}

std::string heading(std::string_view name, std::string_view help) {
  return fmt::format("# HELP pagecast_{0} {1}\n# TYPE pagecast_{0} {2}\n", name, help,
                     name.ends_with("_total") ? "counter" : "gauge");
}

using Status = nlohmann::ordered_json;

std::string unlabelled(std::string_view name, std::string_view help, const Status& value) {
  return fmt::format("{}pagecast_{} {}\n", heading(name, help), name, value.dump());
}

/// Returns a line for each of the `items` that has a value at the metric's pointer. With `second_label`, that
/// value is an object, and there is a line for each of its members, at `inner`.
std::string labelled(const Metric& metric, const Status& items, const char* label,
                     const char* second_label = nullptr, const char* inner = "") {
  std::string lines;
  for (const Status& item : items) {
    const Status::json_pointer pointer(metric.pointer);
    if (!item.contains(pointer)) continue;
    const std::string start =
        fmt::format("pagecast_{}{{{}={}", metric.name, label, label_value(item.at("name")));
    if (second_label == nullptr) {
      lines += fmt::format("{}}} {}\n", start, item.at(pointer).dump());
      continue;
    }
    for (const auto& [key, value] : item.at(pointer).items())
      lines += fmt::format("{},{}=\"{}\"}} {}\n", start, second_label, key,
                           value.at(Status::json_pointer(inner)).dump());
  }
  return lines.empty() ? "" : heading(metric.name, metric.help) + lines;
}

}  // namespace

std::string format_metrics(const std::string& status_json) {
  const Status status = Status::parse(status_json);
  std::string text = heading("info", "The release, the policy and how it reads.");
  text +=
      fmt::format("pagecast_info{{version={},evict={},prefetch={},io={}}} 1\n", status.at("version").dump(),
                  status.at("evict").dump(), status.at("prefetch").dump(), status.at("io").dump());
  for (const auto& [name, pointer, help] : kMetrics)
    text += unlabelled(name, help, status.at(Status::json_pointer(pointer)));
  text += heading("kernel_reads_total", "Reads passed to the kernel.");
  for (const auto& [reason, count] : status.at("kernel_reads").items())
    text += fmt::format("pagecast_kernel_reads_total{{reason=\"{}\"}} {}\n", reason, count.dump());
  text += heading("latency_seconds", "Percentiles since the daemon started.");
  for (const auto& [kind, latency] : status.at("latency_ns").items()) {
    for (const auto& [key, percentile] :
         {std::pair("p50", "50"), {"p90", "90"}, {"p99", "99"}, {"p999", "99.9"}}) {
      text += fmt::format("pagecast_latency_seconds{{kind=\"{}\",percentile=\"{}\"}} {}\n", kind, percentile,
                          to_seconds(latency.at(key)));
    }
  }
  return text;
}

std::string format_steering_metrics(const std::optional<std::string>& status_json) {
  std::string text = unlabelled("steer_up", "Whether the steering service is running.", status_json ? 1 : 0);
  if (!status_json) return text;
  // A service of an earlier release may still be running, so any key may be missing.
  const Status status = Status::parse(*status_json);
  text += unlabelled("steer_watch_only", "Whether it gives no advice.",
                     status.value("watch_only", false) ? 1 : 0);
  const bool is_full = status.value("history_is_full", false) || status.value("catalog_is_full", false);
  text += unlabelled("steer_table_full", "Whether it remembers only part of what is read.", is_full ? 1 : 0);
  for (const auto& [name, pointer, help] : kSteeringTotals)
    text += unlabelled(name, help, status.value(Status::json_pointer(pointer), uint64_t{0}));
  const Status& targets = status.at("targets");
  for (const Metric& metric : kSteeringMetrics) text += labelled(metric, targets, "target");
  text += labelled({"steer_ahead_fetched_bytes_total", "/fetched_ahead",
                    "Read from a device by each of a scout's predictors."},
                   targets, "target", "predictor", "/fetched_bytes");
  text +=
      labelled({"steer_ahead_used_bytes", "/fetched_ahead", "An estimate of how much of that was then read."},
               targets, "target", "predictor", "/used_bytes");
  text += labelled({"steer_skipped_files_total", "/skipped_files", "Files that steering had to leave alone."},
                   targets, "target", "reason");
  return text + labelled({"steer_bottleneck_seconds_total", "/bottleneck_seconds",
                          "For how long each kind of limit has held the targets' reads of a device back."},
                         status.value("devices", Status::array()), "device", "kind");
}

}  // namespace pagecast
