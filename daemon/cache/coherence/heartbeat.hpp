#pragma once

#include "common/mapping.hpp"
#include "protocol/heartbeat.hpp"

namespace pagecast {

/// The daemon's side of the protocol::HeartbeatPage. It takes over the robust futex list of the thread that
/// makes it, so that the kernel marks the page when that thread dies. The same thread must answer lease
/// breaks and destroy this object.
class Heartbeat {
 public:
  static constexpr Nanos kPeriod = 250 * kMillisecond;

  /// Throws std::system_error if the page cannot be made or the kernel refuses the list.
  Heartbeat();
  Heartbeat(const Heartbeat&) = delete;
  Heartbeat& operator=(const Heartbeat&) = delete;
  /// Marks the page as the kernel would at the daemon's death, so that clients stop trusting the pools.
  ~Heartbeat();

  /// Lets clients trust the pools for up to protocol::kLongestTrust from `checked_at`. Every lease break that
  /// began before that time must have been handled.
  void beat(Nanos checked_at);
  /// Tells clients how the daemon is about to wait. To miss no event, the caller must poll the rings once
  /// more before it does wait.
  void announce(protocol::IdleState state);

  std::atomic<uint32_t>& doorbell() const { return page().doorbell; }
  /// Returns whether the last beat has expired, so that clients may have stopped trusting the pools.
  bool lapsed() const { return now() >= page().expiry; }

  /// Returns a read-only descriptor of the page, for clients. It stays this object's.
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
