#include "service/status.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/program.hpp"
#include "base/units.hpp"
#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "common/error.hpp"
#include "protocol/reason.hpp"
#include "report/table.hpp"
#include "service/steering_status.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;

constexpr size_t kFilesShown = 20;

std::string count_at(const Json& object, const char* key) { return format_count(object.at(key)); }

uint64_t kernel_reads(const Json& stats) {
  uint64_t total = 0;
  for (const Json& count : stats.at("kernel_reads")) total += count.get<uint64_t>();
  return total;
}

std::string quantile(const Json& latency, const char* key) {
  return latency.at("count") == 0 ? "-" : format_duration(latency.at(key));
}

std::string summary(const Json& status) {
  const uint64_t hits = status.at("hits");
  const uint64_t misses = status.at("misses");
  const auto word = [&](const char* key) { return status.at(key).get<std::string>(); };
  std::string text;
  const auto line = [&](const char* label, const std::string& value) {
    text += fmt::format("{:<10}{}\n", label, value);
  };
  line("cache", fmt::format("{} used of {} ({}), pools: {}", format_size(status.at("used")),
                            format_size(status.at("size")),
                            format_share(status.at("used"), status.at("size")), count_at(status, "pools")));
  if (status.value("usable", status.at("size")) != status.at("size"))
    line("pressure", "memory is short, so it keeps to " + format_size(status.at("usable")));
  line("policy", fmt::format("evict {}, prefetch {}, {} swaps", word("evict"), word("prefetch"),
                             count_at(status, "swaps")));
  // An older daemon has no such keys.
  if (status.contains("bytes")) {
    const Json& bytes = status.at("bytes");
    line("read", fmt::format("{} from the cache, {} steered, {} passed to the kernel",
                             format_size(bytes.at("managed")), format_size(bytes.at("steered")),
                             format_size(bytes.at("passed"))));
    line("stalls", fmt::format("{} avoided; advice to the kernel fetched {}",
                               count_at(status, "stalls_avoided"), format_size(status.at("advised_bytes"))));
  }
  // A page that was fetched for its first use has cost a read all the same.
  const uint64_t first_uses = std::min(status.at("prefetch_used").get<uint64_t>(), hits);
  line("accesses",
       fmt::format("{} hits ({}), {} misses, {} first uses of prefetched pages",
                   format_count(hits - first_uses), format_share(hits - first_uses, hits + misses),
                   format_count(misses), format_count(first_uses)));
  if (status.at("captured") != 0) line("captured", count_at(status, "captured") + " accesses");
  line("prefetch", fmt::format("{} pages: {} used, {} wasted", count_at(status, "prefetched"),
                               count_at(status, "prefetch_used"), count_at(status, "prefetch_wasted")));
  // An older daemon has no such key.
  if (const Json models = status.value("models", Json::object());
      std::ranges::any_of(models, [](const Json& count) { return count != 0; })) {
    line("models", fmt::format("chose {} victims and were late for {}; {} trainings in {}, {} swapped in",
                               count_at(models, "advised"), count_at(models, "unadvised"),
                               count_at(models, "trainings"), format_duration(models.at("training_ns")),
                               count_at(models, "swapped_in")));
  }
  line("device", fmt::format("{} in {} reads, by {}; {} copied from the kernel's cache",
                             format_size(status.at("device_bytes")), count_at(status, "device_reads"),
                             word("io"), format_size(status.value<uint64_t>("copied_bytes", 0))));
  for (const Json& cause : status.at("fallbacks")) line("fallback", cause);
  line("kernel", fmt::format("{} reads passed on", format_count(kernel_reads(status))));
  for (const auto& [key, meaning] : protocol::kReasonTexts) {
    const auto count = status.at("kernel_reads").value<uint64_t>(std::string(key), 0);
    if (count > 0) line("", fmt::format("{} {}: {}", format_count(count), key, meaning));
  }
  return text;
}

std::string latencies(const Json& status) {
  Table table({"latency", "p50", "p90", "p99", "p99.9"});
  for (const auto& [name, latency] : status.at("latency_ns").items()) {
    table.add({name, quantile(latency, "p50"), quantile(latency, "p90"), quantile(latency, "p99"),
               quantile(latency, "p999")});
  }
  return table.render();
}

Table::Row with_stats_header(Table::Row row) {
  row.insert(row.end(), {"hits", "misses", "prefetch used", "wasted", "device", "device p99", "to kernel"});
  return row;
}

Table::Row with_stats(Table::Row row, const Json& stats) {
  row.insert(row.end(),
             {count_at(stats, "hits"), count_at(stats, "misses"), count_at(stats, "prefetch_used"),
              count_at(stats, "prefetch_wasted"), format_size(stats.at("device_bytes")),
              quantile(stats.at("latency_ns").at("device"), "p99"), format_count(kernel_reads(stats))});
  return row;
}

std::string clients(const Json& status) {
  Table table(with_stats_header({"client", "state", "pid", "uid"}), 2);
  for (const Json& client : status.at("clients")) {
    table.add(with_stats({client.at("name"), client.at("connected") == true ? "connected" : "gone",
                          client.at("pid").dump(), client.at("uid").dump()},
                         client));
  }
  return table.render();
}

std::string files(const Json& status) {
  Table table(with_stats_header({"file", "state", "used"}), 2);
  const size_t shown = std::min(status.at("files").size(), kFilesShown);
  for (size_t i = 0; i < shown; ++i) {
    const Json& file = status.at("files").at(i);
    table.add(with_stats({file.at("path"), file.at("state"), format_size(file.at("used"))}, file));
  }
  const uint64_t more = status.at("file_count").get<uint64_t>() - shown;
  return table.render() + (more > 0 ? fmt::format("and {} more (see --json)\n", format_count(more)) : "");
}

std::string steered_targets(const Json& steering) {
  Table table({"steered", "fetched", "used", "dropped", "stalls", "avoided", "waiting saved"});
  const auto size = [&](const Json& pages) {
    return format_size(pages.get<uint64_t>() * steering.at("page_size").get<uint64_t>());
  };
  for (const Json& target : steering.at("targets")) {
    table.add({target.at("name"), size(target.at("fetched")),
               format_share(target.at("used"), target.at("fetched")), size(target.at("dropped")),
               count_at(target, "stalls"), count_at(target, "stalls_avoided"),
               fmt::format("{:.1f} s", target.at("wait_avoided_seconds").get<double>())});
  }
  return table.render();
}

class Status final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Show what the daemon holds, and what it and the steering service have done.",
                       "pagecast status --json");
    arguments.text("--socket", "PATH", "The daemon's socket (default: the one that clients use)", socket_);
    arguments.flag("--watch", "Go on showing it until Ctrl-C; with --json, an object a line", watch_);
    arguments.option("--interval", "TIME", "Between updates (default: 1s)",
                     [this](const std::string& text) { interval_ = parse_duration(text); });
    arguments.flag("--json", "Print one JSON object", json_);
  }

  int run() override {
    if (!watch_) {
      print_result(report(2));
      return 0;
    }
    Program signals;
    std::optional<FullScreen> screen;
    if (!json_ && isatty(STDOUT_FILENO) != 0) screen.emplace();
    for (; !signals.take_interruption(); signals.sleep(interval_)) {
      try {
        screen ? FullScreen::draw(report(-1), FullScreen::size().ws_row)
               : print_result(report(-1) + (json_ ? "" : "\n"));
      } catch (const Error& error) {
        // It may be restarting.
        screen ? FullScreen::draw(error.what()) : print_warnings({error.what()});
      }
    }
    return 0;
  }

 private:
  std::string report(int json_indent) const {
    const auto steering = read_steering_status();
    Json status = {{"hits", 0}, {"misses", 0}};
    try {
      status = Json::parse(fetch_status(socket_));
    } catch (const Error&) {
      // Steering needs no daemon.
      if (!steering || !socket_.empty()) throw;
    }
    if (steering) status["steering"] = Json::parse(*steering);
    if (json_) return status.dump(json_indent) + '\n';

    const std::string steered = steering ? steered_targets(status.at("steering")) + '\n' : "";
    if (!status.contains("pid")) return steered + "No daemon answers, so there is no managed cache.\n";
    std::string text = steered + summary(status) + '\n' + latencies(status);
    if (!status.at("clients").empty()) text += '\n' + clients(status);
    if (!status.at("files").empty()) text += '\n' + files(status);
    return text;
  }

  std::string socket_;
  Nanos interval_ = kSecond;
  bool json_ = false;
  bool watch_ = false;
};

}  // namespace

std::unique_ptr<Command> make_status_command() { return std::make_unique<Status>(); }

}  // namespace pagecast
