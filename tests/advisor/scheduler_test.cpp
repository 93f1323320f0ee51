#include "advisor/scheduler.hpp"

#include <gtest/gtest.h>

#include "base/random.hpp"

namespace pagecast::advisor {
namespace {

class Price : public testing::Test {
 protected:
  void stall_for(Nanos wait) {
    time_ += kMillisecond;
    scheduler_.on_stall(
        {.pages = {1, 1}, .started = time_, .ended = time_ + wait, .waited = true, .fetched = 1});
    time_ += wait;
  }

  DeviceMeter& meter() { return scheduler_.meter(); }

 private:
  Scheduler scheduler_;
  Nanos time_ = 0;
};

TEST_F(Price, DoesNotRiseWithANoisyDeviceThatHasHadNoAdvice) {
  Random random(1);
  double highest = 0;
  for (int stall = 0; stall < 5000; ++stall) {
    stall_for(random.below(8) == 0 ? 3 * kMillisecond : 200 * kMicrosecond);
    highest = std::max(highest, meter().price());
  }
  EXPECT_LT(highest, kFirstPrice + 0.05);
}

TEST_F(Price, FallsSoonAfterAHiccupAlthoughStallsAreNoLongerTimed) {
  stall_for(200 * kMicrosecond);
  for (int wait = 0; wait < 50; ++wait) meter().on_wait(5 * kMillisecond, /*is_stall=*/false);
  ASSERT_EQ(meter().price(), kHighestPrice);
  for (int stall = 0; stall < 200; ++stall) stall_for(0);
  EXPECT_LT(meter().price(), 0.8);
}

}  // namespace
}  // namespace pagecast::advisor
