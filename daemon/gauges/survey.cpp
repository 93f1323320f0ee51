#include "gauges/survey.hpp"

#include <sys/sysmacros.h>

#include <sstream>

#include "base/files.hpp"

namespace pagecast {

void survey(advisor::Advisor& advisor, MemoryGauge& memory, uint32_t page_shift) {
  constexpr uint64_t kSector = 512;
  memory.survey();
  advisor.set_memory(memory.capacity(), memory.surveyed_free(), memory.cgroup().has_value());
  advisor.for_each_device([&](advisor::DeviceId device, const advisor::DeviceMeter& /*meter*/) {
    if (major(device) == 0) return;
    const std::string name = std::to_string(major(device)) + ':' + std::to_string(minor(device));
    std::istringstream fields(read_text("/sys/dev/block/" + name + "/stat").value_or(""));
    uint64_t reads = 0;
    uint64_t merged = 0;
    uint64_t sectors = 0;
    if (fields >> reads >> merged >> sectors)
      advisor.on_device_counters(device, now(), reads + merged, (sectors * kSector) >> page_shift);
  });
}

}  // namespace pagecast
