#include "gauges/congestion.hpp"

#include <gtest/gtest.h>

#include "base/units.hpp"

namespace pagecast {
namespace {

TEST(Congestion, TellsALimitFromLatencyByHowLongReadsTake) {
  Congestion congestion;
  DeviceCounters counters;
  Nanos time = kSecond;
  congestion.on_counters(time, counters, /*is_waited_for=*/false);
  const auto after_a_second = [&](uint64_t reads, uint64_t size, Nanos each, bool is_waited_for = true) {
    counters.operations = counters.merged_reads += reads;
    counters.bytes += reads * size;
    counters.read_time += static_cast<Nanos>(reads) * each;
    congestion.on_counters(time += kSecond, counters, is_waited_for);
    return name_of(congestion.limit());
  };
  EXPECT_EQ(after_a_second(1500, 4 * kKiB, 600 * kMicrosecond), "latency");
  EXPECT_EQ(congestion.latency(), 600 * kMicrosecond);
  EXPECT_EQ(after_a_second(3000, 4 * kKiB, 5 * kMillisecond), "operations");
  EXPECT_EQ(after_a_second(500, 256 * kKiB, 8 * kMillisecond), "bytes");
  EXPECT_EQ(after_a_second(3000, 4 * kKiB, 5 * kMillisecond, /*is_waited_for=*/false), "none");
  EXPECT_EQ(after_a_second(50, 4 * kKiB, 600 * kMicrosecond), "none");
  EXPECT_EQ(after_a_second(0, 0, 0), "none");
  EXPECT_EQ(congestion.times(), (std::array{3 * kSecond, kSecond, kSecond, kSecond}));
}

}  // namespace
}  // namespace pagecast
