#include "bench/device_figures.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "common/error.hpp"
#include "common/mapping.hpp"

namespace pagecast::bench {

std::string measure_device() {
  constexpr uint64_t kTrials = 128;
  const DataFile data(kTrials * kHugePage);
  data.make_cold();
  const UniqueFd file = open_file(data.path(), O_RDONLY | O_DIRECT);
  // Readahead fills large folios, and a read into scattered pages would be slower than that.
  const std::unique_ptr<void, decltype(&free)> buffer(aligned_alloc(kHugePage, kHugePage), free);
  madvise(buffer.get(), kHugePage, MADV_HUGEPAGE);
  const auto median_time = [&](size_t bytes) {
    std::vector<Nanos> times;
    for (uint64_t i = 0; i < kTrials; ++i) {
      const Nanos start = now();
      checked(pread(file.get(), buffer.get(), bytes, static_cast<off_t>(i * kHugePage)), "pread");
      times.push_back(now() - start);
    }
    std::ranges::sort(times);
    return times[kTrials / 2];
  };
  const Nanos transfer = median_time(kHugePage);
  const Nanos latency = median_time(kPage);
  const char* more = getenv("BENCH_DEVICE");
  return fmt::format("latency={}us,bandwidth={}{}", ratio(latency, kMicrosecond),
                     kHugePage * kSecond / std::max<Nanos>(transfer - latency, 1),
                     more != nullptr ? std::string(",") + more : "");
}

}  // namespace pagecast::bench
