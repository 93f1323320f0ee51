#include "gauges/device_counters.hpp"

#include <sys/sysmacros.h>

#include <sstream>

#include "base/files.hpp"

namespace pagecast {

std::optional<DeviceCounters> read_device_counters(uint64_t device) {
  constexpr uint64_t kSector = 512;
  if (major(device) == 0) return {};
  const std::string name = std::to_string(major(device)) + ':' + std::to_string(minor(device));
  std::istringstream fields(read_text("/sys/dev/block/" + name + "/stat").value_or(""));
  uint64_t reads = 0;
  uint64_t merged = 0;
  uint64_t sectors = 0;
  uint64_t writes = 0;
  uint64_t written = 0;
  Nanos milliseconds = 0;
  uint64_t unused = 0;
  if (!(fields >> reads >> merged >> sectors >> milliseconds >> writes >> unused >> written)) return {};
  return DeviceCounters{reads + merged, sectors * kSector,          reads + writes, written * kSector,
                        reads,          milliseconds * kMillisecond};
}

}  // namespace pagecast
