#include "replay/enough_memory.hpp"

#include <algorithm>
#include <cmath>

#include "base/units.hpp"

namespace pagecast {

EnoughMemory find_enough_memory(WaitingCurve known, uint32_t all_pages,
                                const std::function<Nanos(uint32_t pages)>& waiting_with) {
  constexpr double kWorthMemory = 0.1;
  constexpr double kCloseEnough = 1.2;
  if (!known.contains(all_pages)) known[all_pages] = waiting_with(all_pages);
  const Nanos floor = known[all_pages];
  while (true) {
    const auto enough = std::ranges::find_if(
        known, [&](const auto& point) { return ratio(point.second - floor, point.second) < kWorthMemory; });
    const uint32_t high = enough->first;
    const uint32_t low = enough == known.begin() ? high : std::prev(enough)->first;
    const auto middle = static_cast<uint32_t>(std::lround(std::sqrt(static_cast<double>(low) * high)));
    if (ratio(high, low) <= kCloseEnough || known.contains(middle)) return {high, enough->second};
    known[middle] = waiting_with(middle);
  }
}

}  // namespace pagecast
