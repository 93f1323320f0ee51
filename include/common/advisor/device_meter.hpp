#pragma once

#include <algorithm>

#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

/// What is known of one device from the reads that had to wait for it, and what follows from that: how much
/// advice may be under way, and how likely a guess must be.
class DeviceMeter {
 public:
  /// One read of the device, whose start and end are both known.
  struct Sample {
    Nanos ended = 0;
    Nanos latency = 0;
    double reads = 1;    ///< that the device finished meanwhile, with this one
    double pages = 1;    ///< in those
    double threads = 1;  ///< of the target that waited meanwhile, with this one's
    bool behind_advice = false;
    bool was_held_back = false;  ///< a stall while advice was waiting for room
    double advice = 0;           ///< the cost of the advice that it stands for, or 0 if it was a stall
  };

  void on_sample(const Sample& sample);
  /// Tells it of a wait for advice, or of a stall.
  void on_wait(Nanos wait, bool is_stall);
  /// Tells it of a stall long after the last advice. However long that took, advice was not the cause.
  void on_stall_without_advice();
  /// Tells it of the cost of a read on advice.
  void on_advised(double cost);
  /// Tells it how many pages of some advice the kernel lacked.
  void on_fetched(uint64_t advised_pages, uint64_t fetched_pages);
  /// Tells it of a stall of one of the target's threads that advice is not helping.
  void on_bystander(Nanos time);
  /// Sets the reads a second that others than the target make.
  void set_neighbours(double rate) { neighbours_ = rate; }
  void set_memory_is_short(bool is_short) { pollution_ = is_short ? kPollutionWhenShort : kPollution; }
  /// Tells it of the cost of all the advice that is under way, after more was released.
  void on_released(double under_way);

  /// The cost of the advice that may be under way, or 0 while the device is measured without it.
  double window(Nanos now);
  /// The same, whether or not it is being measured.
  double depth() const { return window_; }
  /// What a read of so many pages costs, where one of a single page costs 1.
  double cost(uint64_t pages) const { return 1 + static_cast<double>(pages - 1) * page_cost(); }
  double page_cost() const;
  /// The longest read that costs no more than that, and at least one page.
  uint64_t pages_for(double cost) const {
    return 1 + static_cast<uint64_t>(std::max(cost - 1, 0.0) / page_cost());
  }
  /// The longest gap that it is cheaper to read through than to start a second read.
  uint64_t widest_gap() const { return static_cast<uint64_t>(1 / page_cost()) - 1; }
  /// The waiting that one more page in a stall's read adds for all threads, in stalls.
  double page_delay() const;
  /// The share of advice that reaches the device. The rest is resident, or comes too late.
  double yield() const { return yield_; }
  /// The waiting that a read on advice adds for all threads, in stalls. A guess pays if its chance is higher.
  double price() const;

  /// Without advice.
  Nanos latency() const { return static_cast<Nanos>(latency_); }
  /// What the latency may rise to.
  Nanos target() const;
  /// How long before its use a page must be asked for: one window is under way, and another waits to be
  /// merged.
  Nanos horizon() const { return kFeedDelay + 2 * target(); }
  /// After so long, a read that nobody has waited for is taken to have ended.
  Nanos timeout() const { return static_cast<Nanos>(2 * std::max(latency_, loaded_latency_)); }

 private:
  void measure_baseline(const Sample& sample);
  void measure_capacity(const Sample& sample);
  double page_time() const;
  void fade(double reads);
  void fade_bystanders(Nanos time);

  // Times are in nanoseconds, and all are moving averages.
  double latency_ = kFirstLatency;
  uint64_t baselines_ = 0;
  Nanos baseline_at_ = 0;
  double idle_latency_ = kFirstLatency;  // the same, when the threads did not fill the device
  double loaded_latency_ = 0;
  double threads_ = 1;
  double read_time_ = 0;  // for a small read among many, or 0
  double page_time_ = 0;  // or 0

  // Fading sums, in stalls.
  double added_wait_ = 0;  // beyond what the stalls would have taken without advice
  double stalls_ = 0;
  double advised_ = 0;
  double yield_ = 1;

  double window_ = kLeastWindow;
  double peak_ = 0;
  Nanos resting_until_ = 0;
  double neighbours_ = 0;
  double bystanders_ = 0;  // stalls a second
  Nanos bystanders_at_ = 0;
  double pollution_ = kPollution;
};

}  // namespace pagecast::advisor
