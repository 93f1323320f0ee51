#pragma once

#include <array>
#include <atomic>
#include <cassert>
#include <optional>

#include "client_side_reads.hpp"
#include "file.hpp"
#include "protocol/control.hpp"
#include "protocol/heartbeat.hpp"

namespace pagecast::client {

/// How long a request or a demand waits for a daemon that does not answer. Only the announcement of a write
/// waits longer.
inline constexpr Nanos kDaemonTimeout = 400 * kMillisecond;

/// A client's side of the memory that it shares with a daemon. The library and the shim each add their own
/// way to map it and to send requests. Nothing here allocates, locks or throws. A function that takes the
/// index of a lane must be called with sole use of that lane. The rest are thread-safe.
class MappedSession {
 public:
  /// How soon the daemon should see an access event.
  enum class Urgency {
    sample,  ///< only after has_room_for_sample; it seldom wakes the daemon
    soon,    ///< within protocol::kTimedWait
    now,
  };

  MappedSession(const MappedSession&) = delete;
  MappedSession& operator=(const MappedSession&) = delete;

  uint32_t id() const { return id_; }
  const protocol::PoolView& pool() const { return pool_; }
  protocol::Channel& channel() const { return *channel_; }

  /// Returns whether the binding was made through this session, and has a handle.
  bool has_open(Binding binding) const { return binding.connection == id_ && binding.has_handle(); }

  /// Returns why the pool does not serve the file at this moment, or `none` if it does. Requires a binding
  /// that was made through this session.
  protocol::Reason refusal_of(Binding binding) const {
    assert(binding.connection == id_);
    if (!binding.has_handle()) return binding.refusal();
    // Relaxed: the answer only chooses a route, and a Transfer reads the state again.
    return protocol::FileSlot::reason_of(pool_.file(binding.file()).state.load(std::memory_order_relaxed));
  }

  /// Returns false, for good, once the daemon has died or ended the session.
  bool alive() const {
    // Relaxed: readers order this after their copy with a fence.
    return heartbeat().alive() && channel().closed.load(std::memory_order_relaxed) == 0;
  }

  /// Returns whether the daemon has checked its leases recently enough for the pool to be trusted.
  bool fresh() const {
    // Acquire: pairs with the heartbeat, so that files withdrawn before this stamp are seen as such.
    return coarse_now() + clock_offset_ < heartbeat().expiry.load(std::memory_order_acquire);
  }

  /// Returns how long the session stays fresh without another heartbeat. The load is relaxed, since it only
  /// sets a timeout.
  Nanos trust_left() const {
    return heartbeat().expiry.load(std::memory_order_relaxed) - clock_offset_ - coarse_now();
  }

  /// Returns whether it is worth waiting for the daemon: it is fresh, and has renewed its heartbeat since the
  /// last `give_up_on_daemon`.
  bool responsive() const;
  /// Records that a wait for the daemon has timed out.
  void give_up_on_daemon();

  // These two loads are relaxed, since a stale value costs only time.
  /// The most pages that one demand may ask for.
  uint64_t largest_demand() const {
    return std::max(pool_.header().max_demand.load(std::memory_order_relaxed), 1U);
  }
  bool wants_client_side_reads() const {
    return pool_.header().client_side_reads.load(std::memory_order_relaxed) != 0;
  }

  /// Returns whether the daemon has rules of relaxed coherence, and so must be told of writes.
  bool wants_writes() const {
    // Relaxed: it is set before any file is relaxed, and a request through the kernel follows.
    return pool_.header().wants_writes.load(std::memory_order_relaxed) != 0;
  }

  /// Returns whether the lane's ring has room for an ordinary hit. Under load it has not, and the daemon then
  /// sees only a sample of the hits.
  bool has_room_for_sample(uint32_t index) const {
    return channel().lanes[index].events.backlog() < (evicting() ? kSamplesWhileEvicting : kSamples);
  }

  /// Records that a hit was left out, so that the lane's next access event is marked `after_gap`.
  void skip_sample(uint32_t index) { gaps_[index].open = true; }

  /// Puts an access event in the lane's ring, and wakes the daemon as `urgency` calls for. It waits while the
  /// ring is full, and returns false if it had to drop the event because the daemon is dead or silent.
  bool post(uint32_t index, protocol::AccessEvent event, Urgency urgency);
  /// Posts a `client_side_read` event if the reader had better ask the kernel for its pages, and then returns
  /// how many of them are misses. `recent` must be the lane's own.
  std::optional<uint64_t> post_client_side_read(uint32_t index, ClientSideReads& recent, FileId file,
                                                const protocol::AccessEvent& event);
  /// Posts a hint about a range of bytes. A length of 0 means up to the end of the file. Requires that `kind`
  /// is `will_need` or `done_with`, and that the binding has a handle.
  void post_range_hint(uint32_t index, Binding binding, uint64_t offset, uint64_t length,
                       protocol::AccessEvent::Kind kind);
  /// Wakes the daemon if it is in the idle state `depth` or a deeper one. Call it after pushing to a ring.
  void wake(protocol::IdleState depth);

  /// This and the next two return a lane's part of the channel, and mark the lane as one that the daemon must
  /// poll.
  protocol::Lane& use_lane(uint32_t index) { return channel().lanes[use(index)]; }
  protocol::LevelCounters& use_levels(uint32_t index) { return channel().levels[use(index)]; }
  protocol::SteeringEvents& use_steering_events(uint32_t index) {
    return channel().steering_events[use(index)];
  }
  void count_kernel_read(protocol::Handle handle, protocol::Reason reason);

  /// Returns the index of a ticket that the caller has to itself until `return_ticket`, or nothing if all are
  /// taken.
  std::optional<uint16_t> take_ticket();
  void return_ticket(uint16_t index);

 protected:
  /// Where the three memories of a daemon's welcome are mapped.
  struct Memories {
    std::byte* heartbeat = nullptr;
    std::byte* pool = nullptr;
    std::byte* channel = nullptr;
  };

  explicit MappedSession(uint32_t id) : id_(id) {}
  ~MappedSession() = default;

  /// Starts using the memories that came with the daemon's welcome. It must be called before anything but
  /// `id`. `asked_at` is when the request was sent.
  void adopt(Memories memories, const protocol::Reply& reply, Nanos asked_at);
  const protocol::HeartbeatPage& heartbeat() const { return *heartbeat_; }

 private:
  /// The most events of ordinary hits that wait in a ring. The rest of it is kept for other events.
  static constexpr uint64_t kSamples = 128;
  static constexpr uint64_t kSamplesWhileEvicting = 1536;

  /// Wakes the daemon. False if it may not have heard.
  virtual bool ring_doorbell() = 0;

  uint32_t use(uint32_t index) {
    assert(index < protocol::kLanes);
    auto& in_use = channel().lanes_in_use;
    const uint64_t bit = uint64_t{1} << index;
    // Relaxed: the fence in wake orders this, too, before the look at the idle state.
    if ((in_use.load(std::memory_order_relaxed) & bit) == 0) in_use.fetch_or(bit, std::memory_order_relaxed);
    return index;
  }
  // Relaxed: it only sets the size of the sample.
  bool evicting() const { return pool_.header().evicting.load(std::memory_order_relaxed) != 0; }
  bool wait_for_room(uint32_t index);

  uint32_t id_;
  const protocol::HeartbeatPage* heartbeat_ = nullptr;
  protocol::Channel* channel_ = nullptr;
  protocol::PoolView pool_;
  Nanos clock_offset_ = 0;
  /// Whether a lane has left out a hit since its last event.
  struct alignas(64) Gap {
    bool open = false;
  };
  std::array<Gap, protocol::kLanes> gaps_;
  // These two are relaxed: a stale value costs one needless wait or wake-up.
  alignas(64) std::atomic<Nanos> gave_up_at_expiry_ = 0;
  std::atomic<uint32_t> woken_from_ = 0;
  std::array<std::atomic<uint64_t>, protocol::kTickets / 64> tickets_taken_{};
};

}  // namespace pagecast::client
