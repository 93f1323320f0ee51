#pragma once

#include "monitor/advice.hpp"
#include "monitor/rehearsal.hpp"

namespace pagecast {

/// Turns rehearsals into gains. It compares each with a rehearsal of what was watched, so that the model's
/// errors largely cancel.
class Gains {
 public:
  /// The arguments must outlive this. Requires a watch with some working time.
  Gains(const Monitor& monitor, const Circumstances& circumstances, const Bottleneck& bottleneck,
        Trials& trials);

  /// Returns the machine as it was, without pagecast.
  const Staging& staging() const { return staging_; }
  const KnownFiles& files() const { return files_; }
  /// Returns the gain of such a staging, if the program's start is put off by `delay`, and its rehearsal.
  std::pair<Gain, Rehearsal> of(const Staging& staging, Nanos delay = 0) const;

 private:
  double time_of(const Effort& effort, double probes) const;
  double speedup(const Effort& before, const Effort& after, const DeviceModel& device,
                 bool keeps_probes) const;

  const Monitor& monitor_;
  const Circumstances& circumstances_;
  KnownFiles files_;
  Staging staging_;
  Rehearsal watched_;
  double scale_ = 1;        // of the rehearsals' waiting
  double rest_ = 0;         // work after the threads' last steps
  double probe_share_ = 0;  // of the threads' own work
};

/// Returns the gain of serving the workload's rereads from the managed cache, or none if it would not engage.
std::optional<Gain> gain_of_hot_set(const Monitor& monitor, const Circumstances& circumstances,
                                    Trials& trials);

}  // namespace pagecast
