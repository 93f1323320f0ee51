#pragma once

#include "monitor/time_profile.hpp"
#include "monitor/trials.hpp"

namespace pagecast {

/// Estimates how much faster the work in a profile would have been done if its reads had been served in other
/// ways. Each function takes away the time that one such way saves. The trials are asked only for what is
/// needed.
class GainModel {
 public:
  /// Who gives the kernel the advice that fetches pages ahead.
  enum class Fetcher {
    shim,     ///< the reader, in bursts
    helper,   ///< another process, in bursts
    library,  ///< the reader, with a call for each read
  };

  /// The arguments must outlive the model. Requires a profile with some working time.
  GainModel(const TimeProfile& profile, Trials& trials);

  /// A `share` of these reads is fetched ahead, many at a time.
  void prefetch(const FetchCost& reads, Fetcher fetcher, double share = 1);
  /// A `share` of these reads finds its pages still cached.
  void keep(const FetchCost& reads, double share = 1);
  /// Each of these reads fetches only its own pages. It saves nothing unless most readahead was wasted.
  void stop_readahead(const FetchCost& reads);
  /// So many small reads are copies from the managed cache, which first has to take in `filled` of them.
  void manage(double reads, double filled);
  /// The probes stay attached, as they do while steering from outside helps.
  void keep_probes() { keeps_probes_ = true; }

  /// Returns how many times as fast the threads would work as they do unwatched.
  double speedup() const;
  /// Returns the same for a span of time that holds the profile's, and of which the rest would not change.
  /// `start_up` is added to it.
  double speedup_over(Nanos elapsed, Nanos start_up) const;
  /// Whether the device could not be tried, so that the estimate assumes how much it can do at once.
  bool is_a_guess() const { return is_a_guess_; }

 private:
  DeviceCost device_cost(uint64_t pages);
  double threads() const;
  double unwatched() const;

  const TimeProfile& profile_;
  Trials& trials_;
  double saved_ = 0;   // nanoseconds of the threads' time
  double served_ = 0;  // the nanoseconds that hits in the managed cache would take
  bool keeps_probes_ = false;
  bool is_a_guess_ = false;
};

}  // namespace pagecast
