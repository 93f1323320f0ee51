#include "lanes.hpp"

#include <linux/membarrier.h>
#include <sched.h>
#include <sys/syscall.h>

namespace pagecast::client {
namespace {

void run_barrier_on_every_thread() {
  const auto membarrier = [](int command) { return syscall(SYS_membarrier, command, 0, 0) == 0; };
  if (membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) && membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
    return;
  // Where a sandbox refuses the call, this is long enough for every core to take a timer tick.
  const Nanos until = now() + 20 * kMillisecond;
  while (now() < until) usleep(1000);
}

}  // namespace

Lanes::Lanes() {
  const auto give_up = [](void* state) {
    own_lane = kOwnable;
    static_cast<State*>(state)->owned = false;
  };
  can_own_ = pthread_key_create(&at_thread_exit_, give_up) == 0;
}

uint32_t Lanes::acquire_own_lane() {
  for (uint32_t lane = 0; can_own_ && lane < kOwnable; ++lane) {
    if (states_[lane].owned.exchange(true)) continue;
    pthread_setspecific(at_thread_exit_, &states_[lane]);
    return lane;
  }
  return kOwnable;
}

uint32_t Lanes::take_slowly() {
  if (own_lane == kNotAsked) {
    own_lane = acquire_own_lane();
    if (own_lane < kOwnable && !states_[own_lane].taken.exchange(true)) return own_lane;
  }
  while (true) {
    for (uint32_t lane = kOwnable; lane < protocol::kLanes; ++lane) {
      if (!states_[lane].taken && !states_[lane].taken.exchange(true)) return lane;
    }
    sched_yield();
  }
}

void Lanes::wait_for_holders() {
  run_barrier_on_every_thread();
  for (State& state : states_) {
    while (state.taken) sched_yield();
  }
}

void Lanes::reset_in_child() {
  for (uint32_t lane = 0; lane < protocol::kLanes; ++lane) {
    states_[lane].taken = false;
    states_[lane].owned = lane == own_lane;
  }
}

void Lanes::add_counts_to(pagecast_stats& sum) const {
  for (const State& state : states_) state.counts.add_to(sum);
}

}  // namespace pagecast::client
