#include "replay/timed/simulated_device.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/units.hpp"

namespace pagecast {

SimulatedDevice::SimulatedDevice(const Timing& timing, CacheCounts& counts, std::function<void()> on_done)
    : timing_(timing),
      counts_(counts),
      on_done_(std::move(on_done)),
      transfer_per_page_(ratio(uint64_t{kSecond} << timing.page_shift, timing.device.bandwidth)),
      slots_(timing.device.depth) {
  assert(timing.device.depth > 0 && timing.device.bandwidth > 0);
}

ReadId SimulatedDevice::read(PageRun pages) {
  Nanos& slot_free = slots_[next_slot_];
  if (++next_slot_ == slots_.size()) next_slot_ = 0;
  const bool in_place = timing_.device.seeks && pages.first == head_ && counts_.device_reads > 0;
  const Nanos first_byte = std::max(now_, slot_free) + (in_place ? 0 : timing_.device.latency);
  const auto transfer = static_cast<Nanos>(static_cast<double>(pages.count) * transfer_per_page_);
  slot_free = idle_from_ = std::max(first_byte, idle_from_) + transfer;
  head_ = pages.end();
  reads_.push_back({now_, idle_from_});
  counts_.device_bytes += pages.count << timing_.page_shift;
  return ++counts_.device_reads;
}

void SimulatedDevice::end_request(uint64_t pages) {
  counts_.waited_requests += std::exchange(waited_, false) ? 1 : 0;
  const Nanos next_request = now_ + time_of_hit(pages << timing_.page_shift) + timing_.think_time;
  while (!reads_.empty() && batch_end() <= next_request) end_batch();
  now_ = next_request;
}

Nanos SimulatedDevice::batch_end() {
  assert(!reads_.empty());
  if (batch_ == 0) batch_ = timing_.device.batches ? reads_.size() : 1;
  return reads_[batch_ - 1].end;
}

void SimulatedDevice::end_batch() {
  now_ = batch_end();
  for (; batch_ > 0; --batch_, ++done_, reads_.pop_front())
    latency_ += (now_ - reads_.front().start - latency_) / 16;
  if (on_done_) on_done_();
}

void SimulatedDevice::wait_for_batch() {
  counts_.waiting += batch_end() - now_;
  waited_ = true;
  end_batch();
}

}  // namespace pagecast
