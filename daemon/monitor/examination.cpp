#include "monitor/examination.hpp"

#include "base/parallel.hpp"

namespace pagecast {

void Examination::observe(std::span<const Observation> batch) {
  readers_.observe(batch);
  load_.observe(batch, now());
  monitor_.observe(batch);
}

Circumstances Examination::circumstances(Nanos elapsed) const {
  return {.reader = readers_.busiest(),
          .load = load_.busiest([&](uint32_t pid) { return monitor_.processes().contains(pid); }),
          .elapsed = elapsed,
          .processors = static_cast<int>(usable_cores())};
}

}  // namespace pagecast
