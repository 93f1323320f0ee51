#include "advisor/first_pass/trickle.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pagecast::advisor {

void Trickle::on_trial(Nanos one, Nanos several) {
  miss_ = static_cast<double>(std::max(one, kMicrosecond));
  operation_ = static_cast<double>(std::max<Nanos>(several - one, 0)) / (kReadsInTrial - 1);
}

void Trickle::on_piece(Nanos latency) {
  constexpr double kLate = 1.25;
  const auto time = static_cast<double>(latency);
  const bool is_late = pieces_++ > 0 && time > kLate * piece_;
  if (pieces_ == 1) piece_ = time;
  // A queue lasts, and noise does not.
  if (std::exchange(was_late_, is_late) && is_late) {
    gap_ = std::min(gap_ + std::min(time - piece_, piece_ / 2), 8 * piece_);
  } else {
    gap_ *= 0.99;
  }
  // A delay that no pause cures is somebody else's.
  const double weight = time < piece_ ? 0.25 : !is_late || gap_ > 4 * piece_ ? 1.0 / 16 : 0;
  piece_ = std::lerp(piece_, time, weight);
}

void Trickle::on_full_speed(uint64_t pages, Nanos time) {
  const double page = static_cast<double>(time) / static_cast<double>(std::max<uint64_t>(pages, 1));
  full_speed_page_ = full_speed_page_ == 0 ? page : std::lerp(full_speed_page_, page, 0.25);
}

/// A read that arrives during a piece waits, on average, for half the time that the piece has the device to
/// itself.
double Trickle::pause_for_others() const {
  const double alone = operation_ + std::max(piece_ - miss_, 0.0);
  // On a device that is at its limit on operations, each piece also takes the place of a read.
  const double displaced = operation_ - std::min(miss_ / 8, 100.0 * kMicrosecond);
  return std::max(alone * alone / (2 * miss_), displaced) / kTrickleLoss - piece_;
}

Nanos Trickle::pause() const { return static_cast<Nanos>(std::max(gap_, pause_for_others())); }

std::optional<FillPrices> Trickle::prices() const {
  constexpr uint64_t kFewestPieces = 2;
  constexpr double kLikelyDepth = 8;
  if (pieces_ < kFewestPieces) return {};
  const bool is_serial = miss_ > kDelayWhenAlone && operation_ > miss_ / 4;
  const bool is_at_limit = gap_ > piece_ / 8 && pause_for_others() < piece_;
  // The guess is hopeful, since only a try at full speed can correct it.
  const double hopeful = std::min(std::max(piece_ - miss_, piece_ / kLikelyDepth), miss_);
  const double piece = is_at_limit ? piece_ + std::min(gap_, piece_) : hopeful;
  return FillPrices{.miss = static_cast<Nanos>(miss_),
                    .page = full_speed_page_ > 0 ? full_speed_page_ : piece / kLongestFetch,
                    .has_room = pause_for_others() < kLikelyDepth * piece_,
                    .is_serial = is_serial,
                    .is_wide = 16 * operation_ < miss_};
}

}  // namespace pagecast::advisor
