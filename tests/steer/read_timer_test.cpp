#include "steer/read_timer.hpp"

#include <gtest/gtest.h>

namespace pagecast {
namespace {

constexpr SourceId kThread = 7;

advisor::Read at(Nanos time) { return {.pages = {1, 1}, .thread = kThread, .started = time, .ended = time}; }

/// Returns when the last of them ended.
Nanos stall_often(ReadTimer& timer, Nanos pause) {
  Nanos time = 0;
  for (int stall = 0; stall < 50; ++stall) {
    timer.begin(at(time += pause));
    timer.end(kThread, time += kMillisecond);
  }
  return time;
}

TEST(ReadTimer, AStallEndsWithItsThreadsNextEventAndHasWhatWasFetched) {
  ReadTimer timer;
  timer.begin(at(100));
  timer.on_fetched(kThread, 4);
  EXPECT_FALSE(timer.end(kThread + 1, 500));
  const advisor::Read read = timer.end(kThread, 900).value_or(advisor::Read());
  EXPECT_EQ(read.ended - read.started, 800);
  EXPECT_EQ(read.fetched, 4);
  EXPECT_TRUE(read.waited);
  EXPECT_FALSE(timer.end(kThread, 1000));
}

TEST(ReadTimer, AHitWaitedOnlyIfItCameLaterThanTheProgramPauses) {
  for (const Nanos pause : {Nanos{0}, 2 * kMillisecond}) {
    ReadTimer timer;
    const advisor::Read hit = timer.time_hit(at(stall_often(timer, pause) + 2 * kMillisecond));
    EXPECT_EQ(hit.waited, pause == 0);
    EXPECT_EQ(hit.ended - hit.started, 2 * kMillisecond - pause);
  }
}

}  // namespace
}  // namespace pagecast
