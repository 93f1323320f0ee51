#include "monitor/time_profile.hpp"

#include <algorithm>
#include <numeric>

namespace pagecast {

Nanos TimeProfile::waiting() const { return std::accumulate(waits.begin(), waits.end(), Nanos{0}); }

Wait TimeProfile::longest_wait() const {
  return static_cast<Wait>(std::ranges::max_element(waits) - waits.begin());
}

void TimeProfile::add(const TimeProfile& more) {
  working += more.working;
  processor += more.processor;
  unsampled += more.unsampled;
  wall += more.wall;
  for (size_t i = 0; i < waits.size(); ++i) waits[i] += more.waits[i];
  setup += more.setup;
  predictable += more.predictable;
  again += more.again;
  sleeps += more.sleeps;
  requests += more.requests;
  small_preads += more.small_preads;
  hot_preads += more.hot_preads;
}

}  // namespace pagecast
