#include "gauges/survey.hpp"

#include "gauges/device_counters.hpp"

namespace pagecast {

void survey(advisor::Advisor& advisor, MemoryGauge& memory, uint32_t page_shift) {
  memory.survey();
  advisor.set_memory(memory.capacity(), memory.surveyed_free(), memory.cgroup().has_value());
  advisor.for_each_device([&](advisor::DeviceId device, const advisor::DeviceMeter& /*meter*/) {
    if (const auto counters = read_device_counters(device))
      advisor.on_device_counters(device, now(), counters->reads, counters->bytes >> page_shift);
  });
}

}  // namespace pagecast
