#pragma once

#include <map>

#include "cache/activity.hpp"
#include "gauges/survey.hpp"
#include "protocol/channel.hpp"

namespace pagecast {

class SteeredClient;

/// Feeds an advisor with the steered reads of one trust domain. It holds no pages and does no I/O: its advice
/// goes back to the clients, which give it to the kernel. What it has learned outlives them.
///
/// It chooses pages to drop for one limited cgroup at a time.
class Steerer {
 public:
  explicit Steerer(bool predicts) : predicts_(predicts) {}

  /// Learns from the events so far, and hands the clients the advice that is due.
  Activity poll();
  /// Whether its clients read more than it can remember.
  bool overflows() const { return advisor_ && advisor_->overflows(); }
  Nanos last_used() const { return last_used_; }

 private:
  friend SteeredClient;

  struct Event : protocol::SteeringEvent {
    SourceId client = 0;
    uint32_t lane = 0;
  };

  /// Returns whether more events should be seen promptly.
  bool take_events();
  void serve(SteeredClient& client);
  void take(const Event& event, SteeredClient& client);
  /// Returns whether pages are being dropped.
  bool choose_drops(protocol::Channel& channel);

  bool predicts_;
  std::unique_ptr<advisor::Advisor> advisor_;
  uint64_t advisors_memory_ = 0;
  std::optional<MemoryGauge> memory_;
  std::map<SourceId, SteeredClient*> clients_;
  advisor::Advice advice_;
  std::vector<Event> events_;
  Nanos now_ = 0;
  Nanos served_at_ = 0;
  Nanos surveyed_at_ = 0;
  Nanos scattered_at_ = 0;
  Nanos last_used_ = coarse_now();
};

/// One process that a Steerer serves.
class SteeredClient {
 public:
  /// The steerer and the channel must outlive it.
  SteeredClient(Steerer& steerer, SourceId id, pid_t pid, protocol::Channel& channel);
  SteeredClient(const SteeredClient&) = delete;
  SteeredClient& operator=(const SteeredClient&) = delete;
  ~SteeredClient();

  /// Keeps an event for the steerer's next `poll`. Nothing in it is trusted.
  void on_event(const protocol::SteeringEvent& event, int lane) {
    steerer_.events_.push_back({event, id_, static_cast<uint32_t>(lane)});
  }

 private:
  friend Steerer;
  static constexpr int kReadsAPredictionPaysFor = 16;
  static constexpr int kMostCredit = 1024;

  Steerer& steerer_;
  SourceId id_;
  protocol::Channel& channel_;
  std::optional<MemoryCgroup> limited_cgroup_;
  uint64_t memory_pages_;
  bool is_served_ = false;  // its memory is the one that is being gauged
  bool has_events_ = false;
  int credit_ = kMostCredit;
};

}  // namespace pagecast
