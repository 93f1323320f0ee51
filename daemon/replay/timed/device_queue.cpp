#include "replay/timed/device_queue.hpp"

#include <algorithm>
#include <cassert>

#include "base/units.hpp"

namespace pagecast {

DeviceQueue::DeviceQueue(DeviceModel device, uint32_t page_shift)
    : device_(std::move(device)),
      transfer_per_page_(ratio(uint64_t{kSecond} << page_shift, device_.bandwidth)),
      slots_(device_.depth) {
  assert(device_.depth > 0 && device_.bandwidth > 0);
}

Nanos DeviceQueue::start(Nanos now, PageRun pages) {
  /// A volume saves up what it is allowed for so long.
  constexpr Nanos kBurst = 10 * kMillisecond;
  if (device_.iops != 0) {
    allowed_from_ = std::max(allowed_from_, now - kBurst) + kSecond / device_.iops;
    now = std::max(now, allowed_from_);
  }
  Nanos& slot_free = slots_[next_slot_];
  if (++next_slot_ == slots_.size()) next_slot_ = 0;
  const bool in_place = device_.seeks && pages.first == head_;
  const Nanos first_byte = std::max(now, slot_free) + (in_place ? 0 : device_.latency);
  const auto transfer = static_cast<Nanos>(static_cast<double>(pages.count) * transfer_per_page_);
  head_ = pages.end();
  return slot_free = idle_from_ = std::max(first_byte, idle_from_) + transfer;
}

}  // namespace pagecast
