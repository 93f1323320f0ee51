#include "base/units.hpp"
#include "cli/config_file.hpp"
#include "cli/scout_options.hpp"
#include "common/error.hpp"
#include "service/steering_service.hpp"

namespace pagecast {
namespace {

/// The options that a file can set too.
OptionTable options_of(SteeringSettings& settings) {
  Target& target = settings.target;
  OptionTable table;
  table.option("--unit", "NAME...", "A systemd unit, or a pattern such as backup-*",
               [&](const std::string& text) { target.units.push_back(text); });
  table.option("--container", "NAME...", "A container by its name or id, or a pattern such as *",
               [&](const std::string& text) { target.containers.push_back(text); });
  table.option("--cgroup", "PATH...", "The processes in a cgroup and below it",
               [&](const std::string& text) { target.cgroups.push_back(text); });
  table.option("--path", "DIR...", "The files under a directory, whoever reads them",
               [&](const std::string& text) { target.paths.push_back(text); });
  table.flag("--all", "Every process", target.all);
  table.flag("--watch-only", "Give no advice, and report what steering would have gained",
             settings.watch_only);
  table.option("--watch-period", "TIME", "With --watch-only, how long each estimate watches (default: 1m)",
               [&](const std::string& text) { settings.watch_period = parse_duration(text); });
  declare_scout_options(table, settings.rules);
  return table;
}

class Steer final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Run the service that steers the kernel's cache for running programs.",
                       "sudo pagecast steer --unit postgresql");
    arguments.text("--config", "FILE", "Targets in the [steer] section of a TOML file, read again on SIGHUP",
                   config_);
    arguments.flag("--check", "Only say whether the settings are valid", check_);
    declare_and_record(arguments, options_of(from_flags_), flags_);
  }

  int run() override {
    if (check_) {
      read_settings();
      print_result("the settings are valid\n");
    } else {
      run_steering_service([this] { return read_settings(); });
    }
    return 0;
  }

 private:
  SteeringSettings read_settings() const {
    SteeringSettings settings{{.comes_and_goes = true}};
    const Target& target = settings.target;
    SteeringSettings unused;
    const OptionTable table = options_of(settings);
    if (!config_.empty()) read_config_file(config_, table, flags_, options_of(unused), kSteerSection);
    apply_given(table, flags_);
    if (target.empty()) {
      throw UsageError(
          config_.empty()
              ? "a target is needed: --unit NAME, --container NAME, --cgroup PATH, --path DIR or --all"
              : config_ +
                    " names nothing to steer: set steer.unit, steer.container, steer.cgroup, steer.path or "
                    "steer.all");
    }
    const CheckedTarget checked(target);
    return settings;
  }

  SteeringSettings from_flags_;
  GivenOptions flags_;
  std::string config_;
  bool check_ = false;
};

}  // namespace

std::unique_ptr<Command> make_steer_command() { return std::make_unique<Steer>(); }

}  // namespace pagecast
