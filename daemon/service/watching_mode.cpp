// The steering service with `watch_only`. It gives no advice, and judges each part of its target as `attach`
// would, one period after another.

#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>

#include "base/units.hpp"
#include "monitor/advice.hpp"
#include "monitor/examination.hpp"
#include "service/steering_mode.hpp"
#include "service/supervisor.hpp"

namespace pagecast {
namespace {

/// A trial loads the device, so each device gets only one.
class RememberedTrials final : public Trials {
 public:
  RememberedTrials(std::unique_ptr<Trials> trials, std::optional<DeviceCost>& device)
      : trials_(std::move(trials)), device_(device) {}

  std::optional<DeviceCost> device() override { return device_ ? device_ : device_ = trials_->device(); }
  std::optional<HitCost> hits() override { return trials_->hits(); }
  std::pair<std::string, uint64_t> describe(FileId file) override { return trials_->describe(file); }
  std::vector<advisor::TreeEntry> list(const std::string& folder) override { return trials_->list(folder); }

 private:
  std::unique_ptr<Trials> trials_;
  std::optional<DeviceCost>& device_;
};

/// What has been found for one part. Times are by the clock on the wall.
struct Outlook {
  Nanos seen_at = 0;
  Nanos waiting = 0;
  Nanos avoidable = 0;
  // Of the latest period in which it waited much.
  double speedup = 1;
  DeviceLimit bottleneck = DeviceLimit::none;
};

class WatchingMode final : public SteeringMode {
 public:
  explicit WatchingMode(SteeringSettings settings) : settings_(std::move(settings)) { start_period(); }

  Capture& capture() override { return *capture_; }

  std::optional<Nanos> observe(std::span<const Observation> batch) override {
    for (const Observation& seen : batch) {
      if (Part* part = part_of(seen)) {
        part->batch.push_back(seen);
      } else if (seen.process == 0) {
        // An eviction or a loss may concern any of them.
        for (auto& [number, each] : parts_) each.batch.push_back(seen);
      }
    }
    for (auto& [number, part] : parts_) {
      part.examination.observe(part.batch);
      part.batch.clear();
    }
    return batch.empty() ? std::nullopt : std::optional(Capture::kPollEvery);
  }

  std::string report() override {
    if (now() - period_began_ >= settings_.watch_period) {
      finish();
      start_period();
    }
    follow_names();
    nlohmann::ordered_json status = {{"pid", getpid()},
                                     {"seconds", to_seconds(now() - started_at_)},
                                     {"watch_only", true},
                                     {"targets", nlohmann::ordered_json::array()}};
    for (const auto& [name, outlook] : outlooks_) {
      status["targets"].push_back({{"name", name},
                                   {"waiting_seconds", to_seconds(outlook.waiting)},
                                   {"wait_avoidable_seconds", to_seconds(outlook.avoidable)},
                                   {"speedup", outlook.speedup},
                                   {"bottleneck", name_of(outlook.bottleneck)}});
    }
    return status.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + '\n';
  }

  void finish() override {
    const Nanos elapsed = now() - period_began_;
    capture_->stop();
    for (std::vector<Observation> batch; capture_->poll(batch);) observe(batch);
    for (const auto& [number, part] : parts_) judge(part, elapsed);
    parts_.clear();
    process_parts_.clear();
  }

 private:
  struct Part {
    Part(std::string its_name, uint32_t page_shift) : name(std::move(its_name)), examination(page_shift) {}

    std::string name;
    Examination examination;
    std::vector<Observation> batch;
  };

  /// A container that has gone is not in the next period's capture, but stays listed for a while.
  void follow_names() {
    constexpr Nanos kKeptFor = 3600 * kSecond;
    for (const std::string& name : capture_->target_names()) {
      if (!name.empty()) outlooks_[name].seen_at = now();
    }
    const Nanos oldest = now() - kKeptFor;
    std::erase_if(outlooks_, [&](const auto& entry) { return entry.second.seen_at < oldest; });
  }

  void start_period() {
    capture_ = std::make_unique<Capture>(
        CaptureOptions{settings_.target, Layer::everything, Examination::kBufferBytes, Monitor::kMostListed});
    period_began_ = now();
  }

  /// Returns null if it belongs to no part in particular, or there is no room for its part in this period.
  Part* part_of(const Observation& seen) {
    constexpr size_t kMostParts = 16;
    constexpr size_t kMostProcesses = 65536;
    uint8_t number = seen.target;
    if (const NamedFile* file = number == 0 && seen.file != kNoVolume ? capture_->file(seen.file) : nullptr)
      number = file->target;
    if (number != 0 && seen.process != 0) {
      if (process_parts_.size() == kMostProcesses) process_parts_.clear();
      process_parts_[seen.process] = number;
    } else if (const auto known = process_parts_.find(seen.process); known != process_parts_.end()) {
      number = known->second;
    }
    if (const auto known = parts_.find(number); known != parts_.end()) return &known->second;
    // The places go to those that have to do with a device.
    const bool misses = seen.kind == Observation::Kind::insert || seen.kind == Observation::Kind::wait;
    if (number == 0 || !misses || parts_.size() == kMostParts) return nullptr;
    return &parts_.try_emplace(number, capture_->target_names()[number], capture_->page_shift())
                .first->second;
  }

  void judge(const Part& part, Nanos elapsed) {
    const Monitor& monitor = part.examination.monitor();
    const Circumstances circumstances = part.examination.circumstances(elapsed);
    RememberedTrials trials(make_trials(*capture_, monitor), devices_[circumstances.load.device]);
    const Advice advice = advise(monitor, circumstances, trials);
    // Rehearsals take seconds.
    supervisor::notify("WATCHDOG=1");
    const TimeProfile& profile = monitor.profiler().total();
    const auto waiting =
        static_cast<Nanos>(static_cast<double>(profile.wall) * ratio(profile.waiting(), profile.working));
    const auto saved = static_cast<Nanos>(static_cast<double>(elapsed) * (1 - 1 / advice.steering.overall));
    const Nanos avoidable = std::clamp<Nanos>(saved, 0, waiting);
    Outlook& outlook = outlooks_[part.name];
    outlook.seen_at = now();
    outlook.waiting += waiting;
    outlook.avoidable += avoidable;
    if (advice.bottleneck.kind == DeviceLimit::none) return;
    outlook.speedup = ratio(profile.wall, std::max(profile.wall - avoidable, profile.wall / 100));
    outlook.bottleneck = advice.bottleneck.kind;
    spdlog::info("{}: waited {:.1f} s of {:.0f} s for storage; steering would have avoided about {:.1f} s",
                 part.name, to_seconds(waiting), to_seconds(elapsed), to_seconds(avoidable));
  }

  SteeringSettings settings_;
  std::unique_ptr<Capture> capture_;
  std::map<uint8_t, Part> parts_;
  std::unordered_map<uint32_t, uint8_t> process_parts_;
  std::map<std::string, Outlook> outlooks_;
  std::map<uint64_t, std::optional<DeviceCost>> devices_;
  Nanos started_at_ = now();
  Nanos period_began_ = 0;
};

}  // namespace

std::unique_ptr<SteeringMode> make_watching_mode(const SteeringSettings& settings) {
  return std::make_unique<WatchingMode>(settings);
}

}  // namespace pagecast
