#include "service/steering_service.hpp"

#include <spdlog/spdlog.h>
#include <sys/signalfd.h>

#include <csignal>

#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "service/steering_mode.hpp"
#include "service/steering_status.hpp"
#include "service/supervisor.hpp"
#include "steer/helper/spawner.hpp"

namespace pagecast {
namespace {

class SteeringService {
 public:
  explicit SteeringService(std::function<SteeringSettings()> read_settings)
      : read_settings_(std::move(read_settings)), settings_(read_settings_()) {
    status_file_.emplace();
    mode_ = make_mode(settings_);
    announce();
  }

  void run() {
    std::vector<Observation> batch;
    while (!stopping_) {
      mode_->capture().poll(batch);
      const std::optional<Nanos> pause = mode_->observe(batch);
      if (batch.size() < Capture::kObservationsPerPoll) {
        if (pause) {
          wait_readable(signals_.get(), *pause);
        } else {
          mode_->capture().wait(signals_.get(), kSecond);
        }
      }
      if (coarse_now() - reported_at_ >= kSecond / 2) report();
      take_signals();
    }
    supervisor::notify("STOPPING=1");
    mode_->finish();
    spdlog::info("stopping");
  }

 private:
  std::unique_ptr<SteeringMode> make_mode(const SteeringSettings& settings) const {
    return settings.watch_only ? make_watching_mode(settings) : make_advising_mode(settings, spawner_);
  }

  void announce() {
    for (const std::string& warning : mode_->capture().warnings()) spdlog::warn(warning);
    const Target& target = settings_.target;
    std::vector<std::string> names(target.all ? 1 : 0, "all");
    for (const auto* parts : {&target.paths, &target.cgroups, &target.units})
      names.insert(names.end(), parts->begin(), parts->end());
    for (const std::string& pattern : target.containers) names.push_back("the container " + pattern);
    report();
    const std::string line = (settings_.watch_only ? "only watching " : "steering ") + join(names, ", ");
    spdlog::info(line);
    supervisor::notify("READY=1\nSTATUS=" + line);
  }

  void report() {
    reported_at_ = coarse_now();
    if (watchdog_ > 0) supervisor::notify("WATCHDOG=1");
    status_file_->write(mode_->report());
  }

  void take_signals() {
    for (signalfd_siginfo signal{}; read(signals_.get(), &signal, sizeof signal) == sizeof signal;) {
      if (signal.ssi_signo == SIGHUP) {
        reload();
      } else {
        stopping_ = true;
      }
    }
  }

  void reload() try {
    supervisor::notify("RELOADING=1");
    if (const SteeringSettings fresh = read_settings_(); fresh != settings_) {
      auto next = make_mode(fresh);
      mode_->finish();
      mode_ = std::move(next);
      settings_ = fresh;
    }
    announce();
  } catch (const std::runtime_error& error) {
    spdlog::error("keeping the old settings: {}", error.what());
    supervisor::notify(std::string("READY=1\nSTATUS=keeping the old settings: ") + error.what());
  }

  HelperSpawner spawner_;
  UniqueFd signals_ = supervisor::take_signals();
  std::function<SteeringSettings()> read_settings_;
  SteeringSettings settings_;
  std::optional<SteeringStatusFile> status_file_;
  std::unique_ptr<SteeringMode> mode_;
  Nanos watchdog_ = supervisor::watchdog_period();
  Nanos reported_at_ = 0;
  bool stopping_ = false;
};

}  // namespace

void run_steering_service(const std::function<SteeringSettings()>& read_settings) {
  supervisor::start_logging();
  SteeringService(read_settings).run();
}

}  // namespace pagecast
