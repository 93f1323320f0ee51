#pragma once

#include <optional>

#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

/// What a miss and a fill cost on one device.
struct FillPrices {
  Nanos miss = 0;
  double page = 0;         ///< nanoseconds for each page of large reads at full speed
  bool has_room = true;    ///< for a trickle that would get anywhere
  bool is_serial = false;  ///< it is slow, and does one thing at a time
  bool is_wide = false;    ///< it does sixteen or more reads in the time of one

  /// Returns the share of a region's price that its misses must have cost for it to be read at full speed.
  /// `is_crowded` if the program's threads may fill the device by themselves.
  double rent_to_hurry(bool is_crowded, bool is_hurrying) const {
    const double rent = is_crowded || is_serial ? kRentToHurryWhenSerial : kRentToHurry;
    // The likeliest regions are the first to go, and to stop after them would waste what has been paid. On a
    // fast device the price is mostly the processor's, and is less sure.
    return !is_hurrying ? rent : miss < kDelayWhenAlone / 4 || is_serial ? rent / 4 : rent / 2;
  }
};

/// Paces large reads, one at a time, so that others' reads of the device hardly notice them. It measures the
/// device as it goes. A piece has kLongestFetch pages.
class Trickle {
 public:
  static constexpr int kReadsInTrial = 4;

  /// Takes the time for one small read, and for kReadsInTrial scattered ones at once.
  void on_trial(Nanos one, Nanos several);
  /// Requires a trial.
  void on_piece(Nanos latency);
  /// Takes what the device delivered while it was kept full.
  void on_full_speed(uint64_t pages, Nanos time);

  bool has_had_trial() const { return miss_ > 0; }
  /// Returns how long to wait before the next piece.
  Nanos pause() const;
  /// Returns nothing until a few pieces have been timed.
  std::optional<FillPrices> prices() const;

 private:
  double pause_for_others() const;

  // In nanoseconds.
  double miss_ = 0;
  double operation_ = 0;  // for which a small read keeps others waiting
  double piece_ = 0;      // without a queue
  double gap_ = 0;        // that keeps it under the device's limit on bytes
  double full_speed_page_ = 0;
  uint64_t pieces_ = 0;
  bool was_late_ = false;
};

}  // namespace pagecast::advisor
