#pragma once

#include <atomic>
#include <type_traits>

namespace pagecast {

/// Stores `value` unless the variable already has it, which leaves the cache line undisturbed for those who
/// read it often. Both accesses are relaxed, so nothing may be ordered by the variable, and only one thread
/// at a time may write it.
template <typename Value>
void store_if_changed(std::atomic<Value>& variable, std::type_identity_t<Value> value) {
  if (variable.load(std::memory_order_relaxed) != value) variable.store(value, std::memory_order_relaxed);
}

}  // namespace pagecast
