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

}  // namespace

std::string format_metrics(const std::string& status_json) {
  using Json = nlohmann::ordered_json;
  const Json status = Json::parse(status_json);
  std::string text = heading("info", "The release, the policy and how it reads.");
  text +=
      fmt::format("pagecast_info{{version={},evict={},prefetch={},io={}}} 1\n", status.at("version").dump(),
                  status.at("evict").dump(), status.at("prefetch").dump(), status.at("io").dump());
  for (const auto& [name, pointer, help] : kMetrics)
    text += fmt::format("{}pagecast_{} {}\n", heading(name, help), name,
                        status.at(Json::json_pointer(pointer)).dump());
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

std::string format_steering_metrics(const std::string& status_json) {
  const auto status = nlohmann::ordered_json::parse(status_json);
  std::string text;
  for (const auto& [name, pointer, help] : kSteeringMetrics) {
    text += heading(name, help);
    for (const auto& target : status.at("targets")) {
      text += fmt::format("pagecast_{}{{target={}}} {}\n", name, label_value(target.at("name")),
                          target.at(nlohmann::ordered_json::json_pointer(pointer)).dump());
    }
  }
  for (const auto& [name, key, help] : {std::tuple("steer_ahead_fetched_bytes_total", "fetched_bytes",
                                                   "Read from a device by each of a scout's predictors."),
                                        std::tuple("steer_ahead_used_bytes", "used_bytes",
                                                   "An estimate of how much of that was then read.")}) {
    text += heading(name, help);
    for (const auto& target : status.at("targets")) {
      const auto ahead = target.value("fetched_ahead", nlohmann::ordered_json::object());
      for (const auto& [predictor, counts] : ahead.items()) {
        text += fmt::format("pagecast_{}{{target={},predictor=\"{}\"}} {}\n", name,
                            label_value(target.at("name")), predictor, counts.at(key).dump());
      }
    }
  }
  text += heading("steer_skipped_files_total", "Files that steering had to leave alone.");
  for (const auto& target : status.at("targets")) {
    const auto skipped = target.value("skipped_files", nlohmann::ordered_json::object());
    for (const auto& [reason, count] : skipped.items()) {
      text += fmt::format("pagecast_steer_skipped_files_total{{target={},reason=\"{}\"}} {}\n",
                          label_value(target.at("name")), reason, count.dump());
    }
  }
  return text;
}

}  // namespace pagecast
