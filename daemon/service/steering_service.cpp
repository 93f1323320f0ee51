#include "service/steering_service.hpp"

#include <spdlog/spdlog.h>
#include <sys/signalfd.h>

#include <csignal>

#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "service/steering_status.hpp"
#include "service/supervisor.hpp"
#include "steer/steering.hpp"
#include "steer/steering_report.hpp"

namespace pagecast {
namespace {

/// The steering of one target, from one reading of the settings to the next that differs.
struct SteeredTarget {
  SteeredTarget(const SteeringSettings& settings, const HelperSpawner& spawner)
      : capture(Steering::capture_options(settings.target)),
        steering(capture, spawner, {settings.rules}),
        logged(steering.counts()) {}

  Capture capture;
  Steering steering;
  std::vector<SteeringCounts> logged;
  Nanos started_at = now();
};

class SteeringService {
 public:
  explicit SteeringService(std::function<SteeringSettings()> read_settings)
      : read_settings_(std::move(read_settings)), settings_(read_settings_()) {
    status_file_.emplace();
    current_ = std::make_unique<SteeredTarget>(settings_, spawner_);
    announce();
  }

  void run() {
    std::vector<Observation> batch;
    while (!stopping_) {
      Steering& steering = current_->steering;
      current_->capture.poll(batch);
      steering.observe(batch);
      if (batch.size() < Capture::kObservationsPerPoll) {
        if (const auto pause = steering.pause()) {
          wait_readable(signals_.get(), *pause);
        } else {
          current_->capture.wait(signals_.get(), kSecond);
        }
      }
      if (coarse_now() - reported_at_ >= kSecond / 2) report();
      take_signals();
    }
    supervisor::notify("STOPPING=1");
    // A program may just have given advice that turning its readahead on again would undo.
    current_->capture.stop();
    while (current_->capture.poll(batch)) current_->steering.observe(batch);
    current_->steering.finish();
    log_counts();
    spdlog::info("stopping");
  }

 private:
  void announce() {
    for (const std::string& warning : current_->capture.warnings()) spdlog::warn(warning);
    std::vector<std::string> names = current_->capture.target_names();
    std::erase(names, "");
    report();
    const std::string line = "steering " + join(names, ", ");
    spdlog::info(line);
    supervisor::notify("READY=1\nSTATUS=" + line);
  }

  void report() {
    constexpr Nanos kLogEvery = 300 * kSecond;
    reported_at_ = coarse_now();
    if (watchdog_ > 0) supervisor::notify("WATCHDOG=1");
    for (const std::string& warning : current_->steering.take_warnings()) spdlog::warn(warning);
    status_file_->write(steering_status(current_->capture, current_->steering, now() - current_->started_at));
    if (reported_at_ - logged_at_ >= kLogEvery) log_counts();
  }

  /// Only for the targets that it has done something for since the last time.
  void log_counts() {
    logged_at_ = coarse_now();
    for (size_t part = 0; part < current_->logged.size(); ++part) {
      const SteeringCounts& counts = current_->steering.counts()[part];
      const SteeringCounts logged = std::exchange(current_->logged[part], counts);
      if (counts.fetched == logged.fetched && counts.dropped == logged.dropped &&
          counts.skipped_files == logged.skipped_files && counts.scouted == logged.scouted)
        continue;
      spdlog::info("{}: {}", current_->capture.target_names()[part],
                   describe_counts(counts, current_->capture.page_shift()));
    }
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
      auto next = std::make_unique<SteeredTarget>(fresh, spawner_);
      log_counts();
      current_ = std::move(next);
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
  std::unique_ptr<SteeredTarget> current_;
  Nanos watchdog_ = supervisor::watchdog_period();
  Nanos reported_at_ = 0;
  Nanos logged_at_ = coarse_now();
  bool stopping_ = false;
};

}  // namespace

void run_steering_service(const std::function<SteeringSettings()>& read_settings) {
  supervisor::start_logging();
  SteeringService(read_settings).run();
}

}  // namespace pagecast
