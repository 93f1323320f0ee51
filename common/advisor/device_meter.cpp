#include "common/advisor/device_meter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pagecast::advisor {
namespace {

/// The weight of a sample in a moving average.
constexpr double kWeight = 1.0 / 16;
/// A thread that is preempted looks like a slow read, so one sample counts for at most so many usual ones.
constexpr double kMostOutlier = 4;
/// The rate of bystanders' stalls is taken over so many latencies.
constexpr double kRateMemory = 64;
constexpr uint64_t kFewestBaselines = 4;
/// Without advice, what spoke against it fades over so many stalls of each thread.
constexpr double kStallsToForgive = 48;

void average(double& mean, double value, double weight = kWeight) {
  mean = mean == 0 ? value : std::lerp(mean, value, weight);
}

}  // namespace

void DeviceMeter::on_sample(const Sample& sample) {
  fade_bystanders(sample.ended);
  average(threads_, sample.threads);
  if (!sample.behind_advice) measure_baseline(sample);
  measure_capacity(sample);
  if (!sample.behind_advice && sample.advice == 0) {
    // The reader got past the advice, and found the device idle.
    if (sample.was_held_back) window_ = std::min(window_ + 1, 2 * (peak_ + kLeastWindow));
    return;
  }

  const auto allowed = static_cast<double>(target());
  const double latency =
      std::min(static_cast<double>(sample.latency), kMostOutlier * std::max(allowed, loaded_latency_));
  average(loaded_latency_, latency, 4 * kWeight);
  // Advice does not make a device faster, so its other load has fallen.
  if (loaded_latency_ < latency_) latency_ = std::lerp(latency_, loaded_latency_, kWeight);
  // In one round trip, the window grows or shrinks by up to half.
  window_ += std::max(sample.advice, 1.0) / 2 * (allowed - latency) / std::max(allowed, latency);
  // A window that is not used has not been tried.
  window_ = std::clamp(window_, kLeastWindow, 2 * (peak_ + kLeastWindow));
}

void DeviceMeter::measure_baseline(const Sample& sample) {
  const auto latency = static_cast<double>(sample.latency);
  // The rarer such samples are, the more each counts.
  const double rarity = static_cast<double>(sample.ended - baseline_at_) /
                        static_cast<double>(kLatenciesBetweenRests * target());
  const double weight = std::max(1 / static_cast<double>(++baselines_), std::clamp(rarity, kWeight, 0.5));
  latency_ =
      std::lerp(latency_, baselines_ == 1 ? latency : std::min(latency, kMostOutlier * latency_), weight);
  latency_ = std::max(latency_, double{kMicrosecond});
  if (baselines_ <= kFewestBaselines || latency_ < idle_latency_ || threads_ < 2) idle_latency_ = latency_;
  baseline_at_ = std::max(baseline_at_, sample.ended);
  resting_until_ = 0;
}

void DeviceMeter::measure_capacity(const Sample& sample) {
  const auto latency = static_cast<double>(sample.latency);
  if (sample.pages / sample.reads >= double{kLongestFetch} / 4)
    average(page_time_, std::min<double>(std::max(latency - idle_latency_, latency / 16) / sample.pages,
                                         2 * kFirstPageTime));
  if (sample.reads < 2) return;
  average(read_time_, std::max(latency - sample.pages * page_time(), latency / 16) / sample.reads);
}

void DeviceMeter::on_wait(Nanos wait, bool is_stall) {
  const double most = kMostOutlier * std::max(latency_, loaded_latency_);
  added_wait_ += std::min(static_cast<double>(wait), most) / latency_ - (is_stall ? 1 : 0);
  if (!is_stall) return;
  stalls_ += 1;
  fade(1);
}

void DeviceMeter::on_stall_without_advice() {
  stalls_ += 1;
  fade(1);
  if (price() <= kFirstPrice + kTimeToAdvise / latency_) return;
  // A price that has stopped all advice gets no new evidence, and may come from one hiccup of the device.
  const double kept = 1 - 1 / (kStallsToForgive * threads_);
  added_wait_ *= kept;
  advised_ *= kept;
}

void DeviceMeter::on_advised(double cost) {
  advised_ += cost * yield_;
  fade(yield_);
}

void DeviceMeter::on_fetched(uint64_t advised_pages, uint64_t fetched_pages) {
  if (advised_pages == 0) return;
  const auto pages = static_cast<double>(advised_pages);
  yield_ = std::lerp(yield_, std::min(static_cast<double>(fetched_pages) / pages, 1.0),
                     pages / (pages + kReadsToPrice / 8));
}

void DeviceMeter::fade(double reads) {
  const double kept = 1 - reads / (kReadsToPrice + 8 * threads_);
  // Numbers that are almost 0 are slow to work with.
  for (double* sum : {&added_wait_, &stalls_, &advised_}) *sum = std::abs(*sum) > 1e-6 ? *sum * kept : 0;
}

void DeviceMeter::fade_bystanders(Nanos time) {
  if (time <= bystanders_at_) return;
  bystanders_ *=
      std::exp(static_cast<double>(std::exchange(bystanders_at_, time) - time) / (kRateMemory * latency_));
}

void DeviceMeter::on_bystander(Nanos time) {
  fade_bystanders(time);
  bystanders_ += kSecond / (kRateMemory * latency_);
}

void DeviceMeter::on_released(double under_way) { peak_ = std::max(under_way, peak_ * (1 - kWeight / 4)); }

Nanos DeviceMeter::target() const {
  const double alone = std::max(latency_ / 2, double{kDelayWhenAlone});
  const double others = neighbours_ + bystanders_;
  const double tolerated = others > 0 ? kNeighboursLoss * kSecond / others : alone;
  return static_cast<Nanos>(latency_ + std::clamp(tolerated, kLeastDelay * latency_, alone));
}

double DeviceMeter::window(Nanos now) {
  const Nanos period = kLatenciesBetweenRests * std::max(target(), kFeedDelay);
  if (now - baseline_at_ > period && now - resting_until_ > period)
    resting_until_ = now + 2 * (timeout() + kFeedDelay);
  return now < resting_until_ ? 0 : window_;
}

double DeviceMeter::page_time() const {
  return page_time_ > 0 ? page_time_ : std::min<double>(kFirstPageTime, idle_latency_ / 32);
}

double DeviceMeter::page_cost() const {
  return std::min(page_time() / (read_time_ > 0 ? read_time_ : idle_latency_ / 4) + pollution_, 1.0);
}

double DeviceMeter::page_delay() const {
  return std::min(page_time() * threads_ / latency_ + pollution_, page_cost());
}

double DeviceMeter::price() const {
  // Where advice is rare, what it adds drowns in the noise of the stalls.
  const double doubt = kGuessesOnCredit + kLeastShareToPrice * stalls_;
  const double measured = (kUnseenWait * added_wait_ + kFirstPrice * doubt) / (advised_ + doubt);
  return std::clamp(measured + kTimeToAdvise / latency_, kLeastPrice, kHighestPrice);
}

}  // namespace pagecast::advisor
