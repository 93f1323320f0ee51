#include <pwd.h>

#include <algorithm>
#include <filesystem>

#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/cache_options.hpp"
#include "cli/config_file.hpp"
#include "common/error.hpp"
#include "service/daemon.hpp"
#include "service/listener.hpp"
#include "service/metrics.hpp"

namespace pagecast {
namespace {

void add_quota(const std::string& text, MemoryQuotas& quotas) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) throw UsageError('"' + text + "\" is not of the form USER=SIZE");
  const std::string user = text.substr(0, equals);
  const uint64_t bytes = parse_size(text.substr(equals + 1));
  if (user == "*") {
    quotas.others = bytes;
  } else if (const passwd* account = getpwnam(user.c_str())) {
    quotas.by_user[account->pw_uid] = bytes;
  } else if (!user.empty() && user.find_first_not_of("0123456789") == std::string::npos) {
    quotas.by_user[static_cast<uid_t>(parse_integer(user, 0, UINT32_MAX))] = bytes;
  } else {
    throw UsageError("there is no user \"" + user + '"');
  }
}

/// Returns the options that both flags and a configuration file can set. They write to `settings`.
OptionTable options_of(Settings& settings) {
  OptionTable table;
  settings.socket = default_socket_path();
  table.text("--socket", "PATH", "Where to listen (default: where clients look)", settings.socket);
  declare_cache_options(table, settings.cache);
  table.option("--quota", "USER=SIZE...", "The most for one user's pages; * is for each user who has none",
               [&](const std::string& text) { add_quota(text, settings.cache.quotas); });
  table.option("--capture-path", "DIR...", "Also cache what any program reads under this directory",
               [&](const std::string& text) { settings.capture.paths.push_back(text); });
  table.option("--capture-cgroup", "PATH...", "Also cache what the programs in this cgroup read",
               [&](const std::string& text) { settings.capture.cgroups.push_back(text); });
  table.text("--state-dir", "DIR", "Save the list of pages and the models here, and start warm from them",
             settings.state_folder);
  table.option("--save-every", "TIME", "Besides at the end (default: 5m)",
               [&](const std::string& text) { settings.save_every = parse_duration(text); });
  table.option("--metrics", "[ADDRESS:]PORT",
               "Serve Prometheus metrics; on loopback unless an address is given",
               [&](const std::string& text) { settings.metrics = parse_metrics_address(text); });
  table.option("--log-level", "LEVEL", "debug, info (default), warning, error or off",
               [&](const std::string& text) {
                 const std::vector<std::string> levels = {"debug", "info", "warning", "error", "off"};
                 const std::vector<std::string> also_taken = {"trace", "warn", "err", "critical"};
                 if (std::ranges::count(levels, text) + std::ranges::count(also_taken, text) == 0) {
                   throw UsageError('"' + text + "\" is not one of " + join(levels, ", ") +
                                    " (did you mean " + nearest_spelling(text, levels) + "?)");
                 }
                 settings.log_level = text;
               });
  return table;
}

class Serve final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Run the daemon that keeps the managed cache.", "pagecast serve --cache-size 2G");
    arguments.text("--config", "FILE", "Settings in TOML, read again on SIGHUP; flags override them",
                   config_);
    arguments.text("--config-if-exists", "FILE", "The same, for a file that need not be there",
                   optional_config_);
    arguments.flag("--check", "Only say whether the settings are valid", check_);
    declare_and_record(arguments, options_of(from_flags_), flags_);
  }

  int run() override {
    if (!config_.empty() && !optional_config_.empty())
      throw UsageError("choose one of --config and --config-if-exists");
    if (check_) {
      read_settings();
      print_result("the settings are valid\n");
    } else {
      serve([this] { return read_settings(); });
    }
    return 0;
  }

 private:
  Settings read_settings() const {
    Settings settings;
    Settings unused;
    const OptionTable table = options_of(settings);
    const std::string path = std::filesystem::exists(optional_config_) ? optional_config_ : config_;
    if (!path.empty()) read_config_file(path, table, flags_, options_of(unused));
    apply_given(table, flags_);
    settings.cache.check();
    check_socket_path(settings.socket);
    const CheckedTarget exists(settings.capture);
    return settings;
  }

  Settings from_flags_;
  GivenOptions flags_;
  std::string config_;
  std::string optional_config_;
  bool check_ = false;
};

}  // namespace

std::unique_ptr<Command> make_serve_command() { return std::make_unique<Serve>(); }

}  // namespace pagecast
