#pragma once

#include "common/mapping.hpp"
#include "protocol/heartbeat.hpp"

namespace pagecast {

/// The daemon's side of the pulse. It takes over the robust futex list of the thread that makes it,
/// which must be the thread that answers lease breaks.
class Heartbeat {
 public:
  static constexpr Nanos kPeriod = 250 * kMillisecond;

  Heartbeat();
  Heartbeat(const Heartbeat&) = delete;
  Heartbeat& operator=(const Heartbeat&) = delete;
  /// Shows clients a dead daemon.
  ~Heartbeat();

  /// Requires that every lease break which began before `checked_at` has been handled.
  void beat(Nanos checked_at);
  /// The caller must poll the rings once more before it really rests.
  void announce(protocol::IdleState state);

  std::atomic<uint32_t>& doorbell() const { return page().doorbell; }
  /// Whether clients may have stopped trusting the pools.
  bool lapsed() const { return now() >= page().expiry; }

  /// Read-only, for clients.
  int descriptor() const { return read_only_.get(); }

 private:
  protocol::HeartbeatPage& page() const { return memory_.as<protocol::HeartbeatPage>(); }

  Mapping memory_;
  UniqueFd read_only_;
  Nanos validity_;
  uint32_t idle_periods_ = 0;
  robust_list entry_{};
  robust_list_head list_{};
  robust_list_head* previous_list_ = nullptr;
};

}  // namespace pagecast
