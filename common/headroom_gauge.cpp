#include "common/headroom_gauge.hpp"

#include <algorithm>

#include "common/memory_cgroup.hpp"
#include "common/text_file.hpp"

namespace pagecast {

Headroom HeadroomGauge::read() {
  if (const auto estimated = estimate()) return *estimated;
  survey();
  return surveyed_;
}

/// Updates the last survey with one system call, where a new survey takes dozens. It counts all growth as
/// lost, so it errs low.
std::optional<Headroom> HeadroomGauge::estimate() const {
  // The machine and the other cgroups are seen only then.
  constexpr Nanos kSurveyEvery = 250 * kMillisecond;
  const auto used =
      usage_ && now() - surveyed_at_ < kSurveyEvery ? MemoryCgroup::read_usage(usage_) : std::nullopt;
  if (!used) return {};
  const uint64_t grown = *used - std::min(*used, used_);
  // At the limit, programs grow at the cost of the kernel's cache, and the usage does not show it.
  if (grown > surveyed_.bytes / 8 || *used + surveyed_.of / 32 > surveyed_.of) return {};
  // Memory that was freed is worth knowing of.
  if (*used + surveyed_.bytes / 8 < used_) return {};
  return Headroom{surveyed_.bytes - grown, surveyed_.of};
}

void HeadroomGauge::survey() {
  const std::string machine = read_text("/proc/meminfo").value_or("");
  surveyed_ = {machine.empty() ? machine_memory() : number_after(machine, "MemAvailable:") * 1024,
               machine_memory()};
  surveyed_at_ = now();
  usage_.reset();
  for (const MemoryCgroup& cgroup : MemoryCgroup::of().limited_ancestors()) {
    UniqueFd usage = cgroup.open_usage();
    const uint64_t used = MemoryCgroup::read_usage(usage).value_or(0);
    const uint64_t limit = cgroup.limit();
    // The kernel's own cache gives way first.
    const uint64_t room = limit + cgroup.cached_bytes();
    const uint64_t left = room - std::min(room, used);
    if (left >= surveyed_.bytes) continue;
    surveyed_ = {left, limit};
    usage_ = std::move(usage);
    used_ = used;
  }
}

}  // namespace pagecast
