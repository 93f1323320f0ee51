#include "replay/simulator.hpp"

#include <algorithm>

namespace pagecast {

void Simulator::play(std::span<const Step> steps, const Predictions* predictions) {
  constexpr uint64_t kLongestStretch = 65536;
  constexpr size_t kTimelinePoints = 256;
  while (!steps.empty()) {
    const uint64_t to_next_point = timeline_.interval - played_ % timeline_.interval;
    const size_t count = std::min({steps.size(), to_next_point, kLongestStretch});
    play_stretch(steps.first(count), predictions);
    played_ += count;
    steps = steps.subspan(count);
    if (count < to_next_point) continue;
    std::vector<uint64_t>& points = timeline_.misses;
    points.push_back(counts_.misses);
    if (points.size() < kTimelinePoints) continue;
    for (size_t i = 0; i < points.size() / 2; ++i) points[i] = points[2 * i + 1];
    points.resize(points.size() / 2);
    timeline_.interval *= 2;
  }
}

}  // namespace pagecast
