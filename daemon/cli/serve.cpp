#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include "base/error.hpp"
#include "cache/cache_options.hpp"
#include "capture/target.hpp"
#include "cli/cache_options.hpp"
#include "service/listener.hpp"
#include "service/server.hpp"

namespace pagecast {
namespace {

class Serve final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Run the daemon that keeps the managed cache.", "pagecast serve --cache-size 2G");
    arguments.text("--socket", "PATH", "Where to listen (default: " + socket_ + ")", socket_);
    declare_cache_options(arguments, options_);
    arguments.option("--capture-path", "DIR", "Also cache what any program reads under this directory",
                     [this](const std::string& text) { capture_.paths.push_back(text); });
    arguments.option("--capture-cgroup", "PATH", "Also cache what the programs in this cgroup read",
                     [this](const std::string& text) { capture_.cgroups.push_back(text); });
    arguments.option("--log-level", "LEVEL", "debug, info (default), warning, error or off",
                     [this](const std::string& text) {
                       level_ = spdlog::level::from_str(text);
                       if (level_ == spdlog::level::off && text != "off") {
                         throw UsageError('"' + text + "\" is not one of debug, info, warning, error, off");
                       }
                     });
  }

  int run() override {
    spdlog::set_default_logger(spdlog::stderr_color_mt("pagecast"));
    spdlog::set_level(level_);
    serve(options_, socket_, capture_);
    return 0;
  }

 private:
  std::string socket_ = default_socket_path();
  CacheOptions options_;
  Target capture_;
  spdlog::level::level_enum level_ = spdlog::level::info;
};

}  // namespace

std::unique_ptr<Command> make_serve_command() { return std::make_unique<Serve>(); }

}  // namespace pagecast
