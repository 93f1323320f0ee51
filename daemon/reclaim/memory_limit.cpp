#include "reclaim/memory_limit.hpp"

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

MemoryLimit::MemoryLimit(std::optional<MemoryCgroup> cgroup, uint32_t page_shift)
    : cgroup_(std::move(cgroup)),
      usage_(cgroup_ ? cgroup_->open_usage() : UniqueFd()),
      page_shift_(page_shift),
      reserved_(cgroup_ ? 0 : high_watermarks()) {
  survey();
}

uint64_t MemoryLimit::read_free() const {
  if (cgroup_) return limit_ - std::min(limit_, MemoryCgroup::read_usage(usage_).value_or(0) >> page_shift_);
  struct sysinfo machine {};
  sysinfo(&machine);
  const uint64_t free = (uint64_t{machine.freeram} * machine.mem_unit) >> page_shift_;
  return free - std::min(free, reserved_);
}

void MemoryLimit::survey() {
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
  capacity_ = cached_ + surveyed_free_;
  if (!reclaimer_ && (cgroup_ || surveyed_free_ < capacity_ / 2)) reclaimer_.emplace(capacity_);
  if (reclaimer_) reclaimer_->set_capacity(capacity_);
}

bool MemoryLimit::wants_drops(Nanos time) const {
  return reclaimer_ && reclaimer_->can_help() && time - active_at_ < kSecond;
}

void MemoryLimit::choose(Nanos time, std::vector<Reclaimer::Victim>& victims) {
  // The kernel keeps some pages that it is asked to drop, and does not say which.
  constexpr Nanos kLongestDrop = 10 * kMillisecond;
  if (time - chosen_at_ > kLongestDrop) unsettled_ = 0;
  const size_t before = victims.size();
  reclaimer_->choose(read_free() + unsettled_, cached_, victims);
  if (unsettled_ == 0) chosen_at_ = time;
  for (size_t i = before; i < victims.size(); ++i) unsettled_ += victims[i].pages.count;
}

}  // namespace pagecast
