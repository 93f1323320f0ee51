#include "gauges/memory_gauge.hpp"

#include <sys/sysinfo.h>

#include "base/files.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace pagecast {
namespace {

/// The free pages below which the kernel reclaims in the background.
uint64_t high_watermarks() {
  uint64_t pages = 0;
  for (const std::string& line : split(read_text("/proc/zoneinfo").value_or(""), '\n'))
    pages += number_after(line, " high ");
  return pages;
}

}  // namespace

MemoryGauge::MemoryGauge(std::optional<MemoryCgroup> cgroup, uint32_t page_shift)
    : cgroup_(std::move(cgroup)),
      usage_(cgroup_ ? cgroup_->open_usage() : UniqueFd()),
      page_shift_(page_shift),
      reserved_(cgroup_ ? 0 : high_watermarks()) {
  survey();
}

uint64_t MemoryGauge::read_free() const {
  if (cgroup_) return limit_ - std::min(limit_, MemoryCgroup::read_usage(usage_).value_or(0) >> page_shift_);
  struct sysinfo machine {};
  sysinfo(&machine);
  const uint64_t free = (uint64_t{machine.freeram} * machine.mem_unit) >> page_shift_;
  return free - std::min(free, reserved_);
}

void MemoryGauge::survey() {
  if (cgroup_) {
    // A unit that is restarted gets a new cgroup of the same name.
    if (!MemoryCgroup::read_usage(usage_)) usage_ = cgroup_->open_usage();
    limit_ = cgroup_->limit() >> page_shift_;
    cached_ = cgroup_->cached_bytes() >> page_shift_;
  } else {
    const std::string machine = read_text("/proc/meminfo").value_or("");
    cached_ = (number_after(machine, "Active(file):") + number_after(machine, "Inactive(file):")) * kKiB >>
              page_shift_;
  }
  surveyed_free_ = read_free();
}

}  // namespace pagecast
