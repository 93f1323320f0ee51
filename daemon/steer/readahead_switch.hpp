#pragma once

#include <functional>
#include <vector>

#include "capture/observation.hpp"
#include "steer/helper/job.hpp"

namespace pagecast {

/// Turns readahead off for descriptors of other processes, and on again, without ever undoing a program's own
/// advice. So it touches only descriptors that have had none, and only while programs' advice is being
/// traced. It has no clock, and makes no system call.
class ReadaheadSwitch {
 public:
  using Send = std::function<void(const Job::Head&)>;

  /// The jobs that it sends must all be done, in order.
  explicit ReadaheadSwitch(Send send) : send_(std::move(send)) {}

  /// Takes a miss through a descriptor without advice, of the file and reader in `job`. Returns whether it
  /// has turned readahead off. If advice was not being traced at the time of the miss, it only asks for that.
  bool turn_off(Job::Head job, Observation::Descriptor descriptor, Nanos time);
  void turn_on(uint32_t volume, Nanos time);
  void turn_all_on(Nanos time);
  /// Takes a program's own advice.
  void on_advice(const Observation& advice, Nanos time);
  /// Turns readahead on where `is_in_use` says no for the job that turned it off.
  void tidy(Nanos time, const std::function<bool(const Job::Head&)>& is_in_use);

  bool wants_advice_traced(Nanos time) const { return !switched_.empty() || time < wanted_until_; }
  void set_advice_traced(bool traced, Nanos time);

 private:
  struct Switched {
    Job::Head job;  // the latest
    uint32_t open_file = 0;
    Nanos sent_at = 0;
    bool is_off = false;
  };

  void set(Switched& descriptor, int advice, bool turns_off, Nanos time);

  Send send_;
  std::vector<Switched> switched_;  // those that are off, and those with a job that may be under way
  std::optional<Nanos> traced_since_;
  Nanos wanted_until_ = 0;
};

}  // namespace pagecast
