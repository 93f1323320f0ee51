#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include "base/error.hpp"
#include "base/memory_cap.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "cache/cache.hpp"
#include "capture/target.hpp"
#include "cli/model_options.hpp"
#include "service/listener.hpp"
#include "service/server.hpp"

namespace pagecast {
namespace {

class Serve final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Run the daemon that keeps the managed cache.", "pagecast serve --cache-size 2G");
    arguments.text("--socket", "PATH", "Where to listen (default: " + socket_ + ")", socket_);
    arguments.option("--cache-size", "SIZE",
                     "The most memory for pages (default: a quarter of what there is)",
                     [this](const std::string& text) { options_.bytes = parse_size(text); });
    arguments.option("--page-size", "SIZE", "The unit of caching (default: 4KiB)",
                     [this](const std::string& text) {
                       options_.page_shift = parse_page_shift(text, sysconf(_SC_PAGESIZE), 2 * kMiB);
                     });
    arguments.option("--capture-path", "DIR", "Also cache what any program reads under this directory",
                     [this](const std::string& text) { capture_.paths.push_back(text); });
    arguments.option("--capture-cgroup", "PATH", "Also cache what the programs in this cgroup read",
                     [this](const std::string& text) { capture_.cgroups.push_back(text); });
    arguments.flag("--reserve", "Take the memory at the start, in huge pages, and not as the cache fills",
                   options_.reserve);
    arguments.text("--evict", "NAME", "One of " + evictor_names(/*live_only=*/true), options_.policy.evict);
    arguments.text("--prefetch", "NAME", "One of " + prefetcher_names() + ", or several joined by +",
                   options_.policy.prefetch);
    arguments.option(
        "--swaps", "N", "Pages that may be prefetched for each access",
        [this](const std::string& text) { options_.policy.swaps = parse_integer(text, 0, UINT32_MAX); });
    declare_model_options(arguments, options_.policy.models);
    arguments.option("--train-cpu", "PERCENT", "Of one core, for training networks again (default: 25%)",
                     [this](const std::string& text) {
                       options_.training_share =
                           parse_number(text.substr(0, text.size() - (text.ends_with('%') ? 1 : 0)), 0, 100) /
                           100;
                     });
    arguments.option("--log-level", "LEVEL", "debug, info (default), warning, error or off",
                     [this](const std::string& text) {
                       level_ = spdlog::level::from_str(text);
                       if (level_ == spdlog::level::off && text != "off") {
                         throw UsageError('"' + text + "\" is not one of debug, info, warning, error, off");
                       }
                     });
  }

  int run() override {
    if (options_.bytes > available_memory()) {
      throw UsageError("--cache-size: " + format_size(options_.bytes) + " is more than the " +
                       format_size(available_memory()) + " of memory that this process may use");
    }
    spdlog::set_default_logger(spdlog::stderr_color_mt("pagecast"));
    spdlog::set_level(level_);
    serve(options_, socket_, capture_);
    return 0;
  }

 private:
  std::string socket_ = default_socket_path();
  CacheOptions options_{.bytes = available_memory() / 4, .page_shift = machine_page_shift()};
  Target capture_;
  spdlog::level::level_enum level_ = spdlog::level::info;
};

}  // namespace

std::unique_ptr<Command> make_serve_command() { return std::make_unique<Serve>(); }

}  // namespace pagecast
