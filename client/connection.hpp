#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/mapping.hpp"
#include "protocol/control.hpp"
#include "protocol/pulse.hpp"
#include "solo_misses.hpp"

namespace pagecast::client {

/// The longest that any call waits for a daemon that does not answer.
inline constexpr Nanos kPatience = 400 * kMillisecond;

/// A session with a daemon: its socket and its shared memory.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  /// How soon the daemon should see a note.
  enum class Urgency {
    sample,  ///< requires wants_sample; it seldom wakes the daemon
    soon,    ///< within a doze
    now,
  };

  /// Null, with the reason in `failure`, unless a daemon answers in time.
  static std::shared_ptr<Connection> open(uint32_t id, Nanos patience, protocol::Reason& failure);

  /// For the shim, whose program expects its own descriptors to get the lowest numbers.
  static void keep_sockets_high();
  /// The descriptor of the latest connection, or -1 once that is closed.
  static int latest_socket();

  Connection(uint32_t id, UniqueFd socket);
  ~Connection() { close_socket(); }

  uint32_t id() const { return id_; }
  const protocol::PoolView& pool() const { return pool_; }
  protocol::Channel& channel() const { return channel_memory_.as<protocol::Channel>(); }

  /// False for good once the daemon has died or ended the session.
  bool alive() const {
    // Relaxed: readers order this after their copy with a fence.
    return pulse().alive() && channel().closed.load(std::memory_order_relaxed) == 0;
  }

  /// Whether the daemon has checked its leases recently enough for the pool to be trusted.
  bool fresh() const {
    // Acquire: pairs with the heartbeat, so that files withdrawn before this stamp are seen as such.
    return coarse_now() + clock_offset_ < pulse().expiry.load(std::memory_order_acquire);
  }

  /// Until it is no longer fresh. Relaxed: it only sets a wait.
  Nanos trust_left() const {
    return pulse().expiry.load(std::memory_order_relaxed) - clock_offset_ - coarse_now();
  }

  /// Whether it is worth waiting for the daemon: it has shown life since the last wait in vain.
  bool responsive() const;
  void give_up_on_daemon();

  /// One round trip. Not for two threads at once.
  std::optional<protocol::Reply> call(protocol::Request request, std::span<const int> descriptors = {},
                                      Nanos patience = kPatience, std::vector<UniqueFd>* received = nullptr);

  /// Whether the ring has room for a plain hit. What does not fit is the sampling under load. Requires sole
  /// use of the lane at `index`.
  bool wants_sample(uint32_t index) {
    const bool room =
        channel().lanes[index].notes.backlog() < (evicting() ? kSamplesWhileEvicting : kSamples);
    gaps_[index].open |= !room;
    return room;
  }

  /// Requires sole use of the lane at `index`. False if the note was dropped.
  bool post(uint32_t index, protocol::Note note, Urgency urgency);
  /// The same, but false too unless the reader had better ask the kernel for these pages.
  bool post_solo_miss(uint32_t index, FileId file, const protocol::Note& note);
  /// Call after pushing to a ring. Wakes a daemon that rests at least as deeply as `depth`.
  void wake(protocol::Rest depth);
  /// Requires sole use of the lane.
  protocol::Lane& lane(uint32_t index) const {
    auto& in_use = channel().lanes_in_use;
    const uint64_t bit = uint64_t{1} << index;
    // Relaxed: the fence in wake orders this, too, before the look at the nap.
    if ((in_use.load(std::memory_order_relaxed) & bit) == 0) in_use.fetch_or(bit, std::memory_order_relaxed);
    return channel().lanes[index];
  }

  /// The index of a ticket that the caller now has to itself, unless all are taken.
  std::optional<uint16_t> take_ticket();
  void return_ticket(uint16_t index);

  /// For a forked child, which must not keep its parent's session open.
  void close_socket();

 private:
  /// The most notes of plain hits that wait in a ring. The rest of it is kept for other notes.
  static constexpr uint64_t kSamples = 128;
  static constexpr uint64_t kSamplesWhileEvicting = 1536;

  // Relaxed: advice.
  bool evicting() const { return pool_.header().evicting.load(std::memory_order_relaxed) != 0; }
  const protocol::Pulse& pulse() const { return pulse_memory_.as<protocol::Pulse>(); }
  bool wait_for_room(uint32_t index);

  uint32_t id_;
  UniqueFd socket_;
  Mapping pulse_memory_;
  Mapping pool_memory_;
  Mapping channel_memory_;
  protocol::PoolView pool_;
  Nanos clock_offset_ = 0;
  /// Each is its lane's own.
  struct alignas(64) Gap {
    bool open = false;
  };
  std::array<Gap, protocol::kLanes> gaps_;
  std::array<std::unique_ptr<SoloMisses>, protocol::kLanes> solo_misses_;
  uint32_t last_serial_ = 0;
  // These two are relaxed: a stale value costs one needless wait or wake-up.
  alignas(64) std::atomic<Nanos> gave_up_at_expiry_ = 0;
  std::atomic<uint32_t> woken_nap_ = 0;
  std::array<std::atomic<uint64_t>, protocol::kTickets / 64> tickets_taken_{};
};

}  // namespace pagecast::client
