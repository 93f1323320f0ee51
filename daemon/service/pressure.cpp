#include "service/pressure.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/units.hpp"
#include "cache/budget.hpp"
#include "common/headroom_gauge.hpp"
#include "service/memory_stalls.hpp"

namespace pagecast {

Nanos respond_to_pressure(Budget& budget, HeadroomGauge& gauge, MemoryStalls& stalls) {
  constexpr double kFastestBytesASecond = 4.0 * kGiB;
  const Headroom headroom = gauge.read();
  const uint64_t reserve = std::clamp(headroom.of / 32, 8 * kMiB, kGiB);
  const uint64_t taken = uint64_t{budget.taken_frames()} << budget.page_shift();
  const bool was_squeezed = budget.usable_frames() < budget.frames();
  const Nanos moment = now();
  const MemoryStalls::Advice advice =
      stalls.is_due(moment) ? stalls.observe(moment, read_memory_stall_time()) : stalls.advice(moment);
  // It gives up more than is lacking and takes back less than is free, or it would swing between the two.
  if (headroom.bytes < reserve) {
    budget.squeeze(taken - std::min(taken, 2 * reserve - headroom.bytes));
    if (!was_squeezed) spdlog::warn("memory is short: giving some of the cache back");
  } else if (advice == MemoryStalls::Advice::shrink && taken > 0) {
    budget.squeeze(taken - taken / 4);
    if (!was_squeezed) spdlog::warn("programs are waiting for memory: giving some of the cache back");
  } else if (was_squeezed && advice == MemoryStalls::Advice::grow && headroom.bytes > 3 * reserve) {
    budget.squeeze(taken + headroom.bytes - 2 * reserve);
    if (budget.usable_frames() == budget.frames()) spdlog::info("memory is no longer short");
  }
  if (budget.usable_frames() == budget.frames()) budget.squeeze(UINT64_MAX);
  budget.enforce();
  const auto time = static_cast<Nanos>(static_cast<double>(headroom.bytes) / kFastestBytesASecond * kSecond);
  return std::clamp(time, 5 * kMillisecond, 2 * kSecond);
}

}  // namespace pagecast
