// The steering service as it usually runs.

#include <spdlog/spdlog.h>

#include "service/steering_mode.hpp"
#include "steer/steering.hpp"
#include "steer/steering_report.hpp"

namespace pagecast {
namespace {

class AdvisingMode final : public SteeringMode {
 public:
  AdvisingMode(const SteeringSettings& settings, const HelperSpawner& spawner)
      : capture_(Steering::capture_options(settings.target)),
        steering_(capture_, spawner, {settings.rules}),
        logged_(steering_.counts()) {}

  Capture& capture() override { return capture_; }

  std::optional<Nanos> observe(std::span<const Observation> batch) override {
    steering_.observe(batch);
    return steering_.pause();
  }

  std::string report() override {
    constexpr Nanos kLogEvery = 300 * kSecond;
    for (const std::string& warning : steering_.take_warnings()) spdlog::warn(warning);
    if (coarse_now() - logged_at_ >= kLogEvery) log_counts();
    return steering_status(capture_, steering_, now() - started_at_);
  }

  void finish() override {
    // A program may just have given advice that turning its readahead on again would undo.
    capture_.stop();
    for (std::vector<Observation> batch; capture_.poll(batch);) steering_.observe(batch);
    steering_.finish();
    log_counts();
  }

 private:
  /// Only for the targets that it has done something for since the last time.
  void log_counts() {
    logged_at_ = coarse_now();
    for (size_t part = 0; part < logged_.size(); ++part) {
      const SteeringCounts& counts = steering_.counts()[part];
      const SteeringCounts logged = std::exchange(logged_[part], counts);
      const std::string& name = capture_.target_names()[part];
      if (name.empty() || (counts.fetched == logged.fetched && counts.dropped == logged.dropped &&
                           counts.skipped_files == logged.skipped_files && counts.scouted == logged.scouted))
        continue;
      spdlog::info("{}: {}", name, describe_counts(counts, capture_.page_shift()));
    }
  }

  Capture capture_;
  Steering steering_;
  std::vector<SteeringCounts> logged_;
  Nanos started_at_ = now();
  Nanos logged_at_ = coarse_now();
};

}  // namespace

std::unique_ptr<SteeringMode> make_advising_mode(const SteeringSettings& settings,
                                                 const HelperSpawner& spawner) {
  return std::make_unique<AdvisingMode>(settings, spawner);
}

}  // namespace pagecast
