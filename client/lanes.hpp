#pragma once

#include <pthread.h>

#include <array>
#include <atomic>

#include "protocol/channel.hpp"
#include "stats_stripe.hpp"

namespace pagecast::client {

/// Gives a thread sole use of a lane of the channel. Most lanes belong to one thread until it ends,
/// and it takes its own without a locked instruction, which would keep one copy from overlapping
/// the next. The rest are shared by further threads and by signal handlers.
///
/// Holding a lane also keeps the current connection mapped: see wait_for_holders. There is one
/// Lanes in a process.
class Lanes {
 public:
  struct State {
    StatsStripe counts;
    alignas(64) std::atomic<bool> taken;
    std::atomic<bool> owned;
    uint32_t reads = 0;
    uint64_t last_end = 0;  ///< of the latest read that the cache served
  };

  /// Has sole use of one lane while it exists. Making one waits if all shared lanes are taken.
  class Held {
   public:
    explicit Held(Lanes& lanes) : index_(lanes.take()), state_(lanes.states_[index_]) {}
    Held(const Held&) = delete;
    Held& operator=(const Held&) = delete;
    // Release: the next holder, and wait_for_holders, see that this one has finished.
    ~Held() { state_.taken.store(false, std::memory_order_release); }

    uint32_t index() const { return index_; }
    State& state() const { return state_; }

   private:
    uint32_t index_;
    State& state_;
  };

  Lanes();

  /// Returns once every thread that could have missed the caller's earlier stores has let go of its lane. The
  /// caller must not hold one.
  void wait_for_holders();
  /// Frees the lanes of the other threads, which no longer exist in a forked child.
  void reset_in_child();
  void add_counts_to(pagecast_stats& sum) const;

 private:
  static constexpr uint32_t kOwnable = 48;
  static constexpr uint32_t kNotAsked = UINT32_MAX;

  uint32_t take() {
    const uint32_t lane = own_lane;
    // Relaxed: only this thread writes it. The barrier that the store needs is the one that
    // wait_for_holders has the kernel run here; the compiler must not reorder either.
    if (lane >= kOwnable || states_[lane].taken.load(std::memory_order_relaxed)) return take_slowly();
    states_[lane].taken.store(true, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return lane;
  }

  uint32_t take_slowly();
  uint32_t acquire_own_lane();

  /// kOwnable if the thread can have none.
  [[gnu::tls_model("initial-exec")]] static inline thread_local uint32_t own_lane = kNotAsked;

  std::array<State, protocol::kLanes> states_{};
  pthread_key_t at_thread_exit_{};
  bool can_own_;
};

}  // namespace pagecast::client
