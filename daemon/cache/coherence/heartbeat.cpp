#include "cache/coherence/heartbeat.hpp"

#include <sys/syscall.h>

#include <algorithm>
#include <cstdlib>

#include "base/files.hpp"
#include "base/shared_memory.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

/// Well inside the time after which the kernel breaks a lease by force.
Nanos stamp_validity() {
  const std::string setting = read_text("/proc/sys/fs/lease-break-time").value_or("45");
  const Nanos forced_after = std::strtol(setting.c_str(), nullptr, 10) * kSecond;
  return forced_after > 0 ? std::min(protocol::kLongestTrust, forced_after / 2) : protocol::kLongestTrust;
}

}  // namespace

// A robust pthread mutex would do, but it keeps this process's addresses beside the word.
Heartbeat::Heartbeat() : validity_(stamp_validity()) {
  const UniqueFd memory = make_shared_memory("pagecast-heartbeat", sizeof(protocol::HeartbeatPage));
  memory_ = Mapping(memory.get(), Mapping::Mode::read_write);
  read_only_ = reopen_read_only(memory.get());

  page().owner = gettid();
  list_.list.next = &entry_;
  entry_.next = &list_.list;
  list_.futex_offset = reinterpret_cast<intptr_t>(&page().owner) - reinterpret_cast<intptr_t>(&entry_);
  size_t size = 0;
  syscall(SYS_get_robust_list, 0, &previous_list_, &size);
  checked(syscall(SYS_set_robust_list, &list_, sizeof list_), "set_robust_list");
}

Heartbeat::~Heartbeat() {
  page().owner = FUTEX_OWNER_DIED;
  syscall(SYS_set_robust_list, previous_list_, sizeof list_);
}

void Heartbeat::beat(Nanos checked_at) {
  // Release: a client that sees this stamp also sees the files that were withdrawn before it.
  page().expiry.store(checked_at + validity_, std::memory_order_release);
}

void Heartbeat::announce(protocol::IdleState state) {
  page().idle.store(++idle_periods_ << 2 | static_cast<uint32_t>(state), std::memory_order_relaxed);
  // Pairs with the client's fence between its push and its look at `idle`: either the client sees the idle
  // state and wakes the daemon, or the daemon's next poll sees the event.
  std::atomic_thread_fence(std::memory_order_seq_cst);
}

}  // namespace pagecast
