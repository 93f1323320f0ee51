#include "replay/timed/simulated_device.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace pagecast {

SimulatedDevice::SimulatedDevice(const Timing& timing, CacheCounts& counts, std::function<void()> on_done)
    : timing_(timing),
      counts_(counts),
      on_done_(std::move(on_done)),
      queue_(timing.device, timing.page_shift) {}

ReadId SimulatedDevice::read(PageRun pages) {
  reads_.push_back(queue_.start(now_, pages));
  counts_.device_bytes += pages.count << timing_.page_shift;
  return ++counts_.device_reads;
}

void SimulatedDevice::end_request(uint64_t pages) {
  counts_.waited_requests += std::exchange(waited_, false) ? 1 : 0;
  pass(time_of_hit(pages << timing_.page_shift) + timing_.think_time);
}

void SimulatedDevice::spend(Nanos time) {
  counts_.waiting += time;
  pass(time);
}

void SimulatedDevice::pass(Nanos time) {
  const Nanos until = now_ + time;
  while (!reads_.empty() && batch_end() <= until) end_batch();
  now_ = until;
}

Nanos SimulatedDevice::batch_end() {
  assert(!reads_.empty());
  if (batch_ == 0) batch_ = timing_.device.batches ? reads_.size() : 1;
  return reads_[batch_ - 1];
}

void SimulatedDevice::end_batch() {
  now_ = batch_end();
  for (; batch_ > 0; --batch_, ++done_) reads_.pop_front();
  if (on_done_) on_done_();
}

void SimulatedDevice::wait_for_batch() {
  counts_.waiting += batch_end() - now_;
  waited_ = true;
  end_batch();
}

}  // namespace pagecast
