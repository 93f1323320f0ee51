#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/memory_cap.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/command.hpp"
#include "common/error.hpp"
#include "protocol/endpoint.hpp"
#include "report/words.hpp"
#include "service/status.hpp"
#include "tools/warming.hpp"

namespace pagecast {
namespace {

class Warm final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Load a recorded working set, or whole files, the most valuable first.",
                       "pagecast warm app.pclog --budget 4G");
    arguments.operands("LOG|PROFILE|PATH",
                       "Logs from `pagecast record`, exported profiles, or files and folders to load whole",
                       sources_, /*required=*/true);
    arguments.option("--into", "WHERE", "cache or kernel (default: the cache, if a daemon is running)",
                     [this](const std::string& text) {
                       if (text != "cache" && text != "kernel")
                         throw UsageError('"' + text + "\" is neither cache nor kernel");
                       into_ = text == "cache" ? WarmTarget::cache : WarmTarget::kernel;
                     });
    arguments.option("--budget", "SIZE", "The most to load (default: the cache's size, or half the memory)",
                     [this](const std::string& text) { budget_ = parse_size(text); });
    arguments.flag("--json", "Print one JSON object", json_);
  }

  int run() override {
    const WarmTarget into =
        into_.value_or(protocol::connect_to_daemon() ? WarmTarget::cache : WarmTarget::kernel);
    uint64_t budget = budget_.value_or(available_memory() / 2);
    // Loading more than the cache holds would evict the most valuable pages, which are loaded first.
    if (into == WarmTarget::cache)
      budget = std::min(budget_.value_or(UINT64_MAX),
                        nlohmann::json::parse(fetch_status("")).at("size").get<uint64_t>());
    const WorkingSet set = gather_working_set(sources_, budget);
    print_warnings(set.warnings);
    const WarmResult done = warm(set, into);
    std::vector<std::string> stale;
    if (set.changed > 0)
      stale.push_back(counted(set.changed, "file has", "files have") + " changed since the recording");
    if (set.vanished > 0)
      stale.push_back(counted(set.vanished, "file is", "files are") + " gone or cannot be read");
    if (!stale.empty()) print_note(join(stale, ", and "), {});
    for (const auto& [obstacle, files] : done.obstacles) {
      print_note(obstacle == Obstacle::none
                     ? fmt::format("the daemon cannot cache {} (see pagecast status, or try --into kernel)",
                                   counted(files, "file"))
                     : fmt::format("left {} alone: {}", counted(files, "file"),
                                   kObstacleTexts[static_cast<size_t>(obstacle)].meaning),
                 {});
    }
    if (set.linked_folders > 0)
      print_note("did not follow " + counted(set.linked_folders, "link") + " to folders", {});
    if (done.unchecked > 0)
      print_note("the kernel does not tell this user whether " + format_size(done.unchecked) +
                     " of it stayed in memory",
                 {});
    if (!into_ && into == WarmTarget::cache && done.bytes > 0 && !json_)
      print_note(
          "only `pagecast run` and the library read from the managed cache; for other programs, use --into "
          "kernel",
          {});
    if (done.bytes < done.bytes_read)
      print_note(format_size(done.bytes_read - done.bytes) + " more was read, but did not stay in memory",
                 {});
    print_result(json_ ? json(set, done, into) : line(set, done, into));
    return done.bytes == 0 && set.vanished + done.refused > 0 ? 1 : 0;
  }

 private:
  static std::string line(const WorkingSet& set, const WarmResult& done, WarmTarget into) {
    return fmt::format(
        "loaded {} of {} into {}{}\n", format_size(done.bytes), counted(done.files, "file"),
        into == WarmTarget::cache ? "the managed cache" : "the kernel's cache",
        set.bytes_left_out > 0 ? "; " + format_size(set.bytes_left_out) + " more is beyond the budget" : "");
  }

  static std::string json(const WorkingSet& set, const WarmResult& done, WarmTarget into) {
    return nlohmann::ordered_json{{"into", into == WarmTarget::cache ? "cache" : "kernel"},
                                  {"bytes", done.bytes},
                                  {"bytes_read", done.bytes_read},
                                  {"bytes_unchecked", done.unchecked},
                                  {"files", done.files},
                                  {"bytes_left_out", set.bytes_left_out},
                                  {"changed", set.changed},
                                  {"vanished", set.vanished},
                                  {"refused", done.refused}}
               .dump(2) +
           '\n';
  }

  std::vector<std::string> sources_;
  std::optional<WarmTarget> into_;
  std::optional<uint64_t> budget_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_warm_command() { return std::make_unique<Warm>(); }

}  // namespace pagecast
