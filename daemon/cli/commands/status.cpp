#include "service/status.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/program.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "common/error.hpp"
#include "protocol/reason.hpp"
#include "report/fit.hpp"
#include "report/words.hpp"
#include "scout/report.hpp"
#include "service/steering_status.hpp"
#include "steer/steering_report.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;
using Rows = std::vector<Table::Row>;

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
    text += wrapped(value, output_columns(), fmt::format("{:<10}", label));
  };
  line(
      "cache",
      fmt::format("{} used of {} ({}), in {}", format_size(status.at("used")), format_size(status.at("size")),
                  format_share(status.at("used"), status.at("size")), counted(status.at("pools"), "pool")));
  if (status.value("usable", status.at("size")) != status.at("size"))
    line("pressure", "memory is short, so it keeps to " + format_size(status.at("usable")));
  // An older daemon has no such keys.
  if (status.contains("bytes")) {
    const Json& bytes = status.at("bytes");
    line("read", fmt::format("{} from the cache, {} steered, {} passed to the kernel",
                             format_size(bytes.at("managed")), format_size(bytes.at("steered")),
                             format_size(bytes.at("passed"))));
    line("stalls", fmt::format("{} avoided; advice to the kernel fetched {}",
                               count_at(status, "stalls_avoided"), format_size(status.at("advised_bytes"))));
  }
  if (status.value("history_is_full", false)) line("history", kHistoryIsFull);
  // A page that was fetched for its first use has cost a read all the same.
  const uint64_t first_uses = std::min(status.at("prefetch_used").get<uint64_t>(), hits);
  line("accesses", fmt::format("{} ({}), {}, {} of a prefetched page", counted(hits - first_uses, "hit"),
                               format_share(hits - first_uses, hits + misses),
                               counted(misses, "miss", "misses"), counted(first_uses, "first use")));
  if (status.at("captured") != 0) line("captured", counted(status.at("captured"), "access", "accesses"));
  line("prefetch", fmt::format("{}: {} used, {} wasted", counted(status.at("prefetched"), "page"),
                               count_at(status, "prefetch_used"), count_at(status, "prefetch_wasted")));
  // An older daemon has no such key.
  if (const Json models = status.value("models", Json::object());
      std::ranges::any_of(models, [](const Json& count) { return count != 0; })) {
    line("models", fmt::format("chose {} and were late for {}; {} in {}, {} swapped in",
                               counted(models.at("advised"), "victim"), count_at(models, "unadvised"),
                               counted(models.at("trainings"), "training"),
                               format_duration(models.at("training_ns")), count_at(models, "swapped_in")));
  }
  line("device",
       fmt::format("{} in {}, by {}; {} copied from the kernel's cache",
                   format_size(status.at("device_bytes")), counted(status.at("device_reads"), "read"),
                   word("io"), format_size(status.value<uint64_t>("copied_bytes", 0))));
  line("policy", fmt::format("evict {}, prefetch {}, {} an access", word("evict"), word("prefetch"),
                             counted(status.at("swaps"), "swap")));
  for (const Json& cause : status.at("fallbacks")) line("fallback", cause);
  line("kernel", "served " + counted(kernel_reads(status), "read") + " that the cache declined");
  for (const auto& [key, meaning] : protocol::kReasonTexts) {
    const auto count = status.at("kernel_reads").value<uint64_t>(std::string(key), 0);
    if (count > 0) line("", fmt::format("{} {}: {}", format_count(count), key, meaning));
  }
  return text;
}

std::string latencies(const Json& status) {
  Rows rows = {{"latency", "p50", "p90", "p99", "p99.9"}};
  for (const auto& [name, latency] : status.at("latency_ns").items()) {
    rows.push_back({name, quantile(latency, "p50"), quantile(latency, "p90"), quantile(latency, "p99"),
                    quantile(latency, "p999")});
  }
  return fitted_table(rows, 1, output_columns());
}

std::string and_more(uint64_t more) {
  return more > 0 ? fmt::format("and {} more (see --json)\n", format_count(more)) : "";
}

/// The columns are in order of importance, since a narrow terminal loses the last.
Table::Row with_stats_header(Table::Row row) {
  row.insert(row.end(), {"hits", "misses", "device", "to kernel", "prefetch used", "wasted", "device p99"});
  return row;
}

Table::Row with_stats(Table::Row row, const Json& stats) {
  row.insert(row.end(),
             {count_at(stats, "hits"), count_at(stats, "misses"), format_size(stats.at("device_bytes")),
              format_count(kernel_reads(stats)), count_at(stats, "prefetch_used"),
              count_at(stats, "prefetch_wasted"), quantile(stats.at("latency_ns").at("device"), "p99")});
  return row;
}

std::string clients(const Json& status, size_t most) {
  Rows rows = {with_stats_header({"client", "state", "pid", "uid"})};
  std::vector<const Json*> listed;
  for (const Json& client : status.at("clients")) listed.push_back(&client);
  std::ranges::stable_partition(listed, [](const Json* client) { return client->at("connected") == true; });
  const size_t shown = std::min(listed.size(), most);
  for (size_t i = 0; i < shown; ++i) {
    const Json& client = *listed[i];
    rows.push_back(with_stats({client.at("name"), client.at("connected") == true ? "connected" : "gone",
                               client.at("pid").dump(), client.at("uid").dump()},
                              client));
  }
  return fitted_table(rows, 2, output_columns()) + and_more(listed.size() - shown);
}

std::string files(const Json& status, size_t most) {
  Rows rows = {with_stats_header({"file", "state", "used"})};
  const size_t shown = std::min(status.at("files").size(), most);
  for (size_t i = 0; i < shown; ++i) {
    const Json& file = status.at("files").at(i);
    rows.push_back(with_stats({file.at("path"), file.at("state"), format_size(file.at("used"))}, file));
  }
  return fitted_table(rows, 2, output_columns()) + and_more(status.at("file_count").get<uint64_t>() - shown);
}

std::string watched_targets(const Json& steering) {
  Rows rows = {{"only watched", "waited", "avoidable", "speedup", "bottleneck"}};
  for (const Json& target : steering.at("targets")) {
    const auto number = [&](const char* key) { return fmt::format("{:.1f}", target.at(key).get<double>()); };
    rows.push_back({target.at("name"), number("waiting_seconds") + " s",
                    number("wait_avoidable_seconds") + " s", number("speedup"), target.at("bottleneck")});
  }
  return fitted_table(rows, 1, output_columns());
}

std::string steered_targets(const Json& steering) {
  if (steering.value("watch_only", false)) return watched_targets(steering);
  Rows rows = {{"steered", "waiting saved", "stalls avoided", "stalls", "fetched", "used", "dropped"}};
  const auto size = [&](const Json& pages) {
    return format_size(pages.get<uint64_t>() * steering.at("page_size").get<uint64_t>());
  };
  std::string skipped = steering.value("history_is_full", false)
                            ? wrapped(std::string("The history is ") + kHistoryIsFull, output_columns())
                            : "";
  if (steering.value("catalog_is_full", false))
    skipped += wrapped(std::string("The catalog is ") + kCatalogIsFull, output_columns());
  for (const Json& target : steering.at("targets")) {
    // A service of an earlier release may still be running.
    std::array<uint64_t, kObstacleTexts.size()> files{};
    std::ranges::transform(kObstacleTexts, files.begin(), [&](const ObstacleText& obstacle) {
      return target.value("skipped_files", Json::object()).value(std::string(obstacle.key), uint64_t{0});
    });
    if (const std::string skips = describe_skips(files); !skips.empty())
      skipped +=
          wrapped(printable(target.at("name").get<std::string>()) + ": skipped " + skips, output_columns());
    const std::string ahead =
        describe_scouting(scouting_from_json(target.value("fetched_ahead", Json::object())));
    if (!ahead.empty())
      skipped += wrapped(printable(target.at("name").get<std::string>()) + ": fetched ahead by " + ahead,
                         output_columns());
    rows.push_back(
        {target.at("name"), fmt::format("{:.1f} s", target.at("wait_avoided_seconds").get<double>()),
         count_at(target, "stalls_avoided"), count_at(target, "stalls"), size(target.at("fetched")),
         format_share(target.at("used"), target.at("fetched")), size(target.at("dropped"))});
  }
  for (const Json& device : steering.value("devices", Json::array())) {
    if (const std::string limit = device.at("bottleneck"); limit != "none")
      skipped += fmt::format("{}: the bottleneck is {}\n", device.at("name").get<std::string>(), limit);
  }
  return fitted_table(rows, 1, output_columns()) + skipped;
}

class Status final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Show what the daemon holds, and what it and the steering service have done.",
                       "pagecast status --json");
    arguments.text("--socket", "PATH", "The daemon's socket (default: the one that clients use)", socket_);
    arguments.flag("--watch", "Go on showing it until q or Ctrl-C; with --json, an object a line", watch_);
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
    if (!json_ && isatty(STDOUT_FILENO) != 0) screen.emplace("quits");
    while (!signals.take_interruption()) {
      try {
        screen ? screen->draw(report(-1, FullScreen::rows()))
               : print_result(report(-1) + (json_ ? "" : "\n"));
      } catch (const Error& error) {
        // It may be restarting.
        screen ? screen->draw(wrapped(error.what(), output_columns())) : print_warnings({error.what()});
      }
      if (!screen) signals.sleep(interval_);
      if (screen && screen->wants_to_quit(interval_, signals.descriptor())) break;
    }
    return 0;
  }

 private:
  /// The lists are cut short so that the text may fit in `rows` lines.
  std::string report(int json_indent, size_t rows = SIZE_MAX) const {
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

    std::string steered = steering ? steered_targets(status.at("steering")) : "";
    if (!status.contains("pid")) return steered;
    std::string text = steered + (steering ? "\n" : "") + summary(status);
    // Each of the two lists also takes an empty line, a header and a last line.
    const size_t taken = static_cast<size_t>(std::ranges::count(text, '\n')) + 6;
    const size_t room = std::max(rows, taken + 2) - taken;
    const size_t clients_shown = std::min(status.at("clients").size(), room / 2);
    if (!status.at("files").empty())
      text += '\n' + files(status, std::min(room - clients_shown, kFilesShown));
    if (!status.at("clients").empty()) text += '\n' + clients(status, clients_shown);
    return text + '\n' + latencies(status);
  }

  std::string socket_;
  Nanos interval_ = kSecond;
  bool json_ = false;
  bool watch_ = false;
};

}  // namespace

std::unique_ptr<Command> make_status_command() { return std::make_unique<Status>(); }

}  // namespace pagecast
