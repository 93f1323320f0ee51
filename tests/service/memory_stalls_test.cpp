#include "service/memory_stalls.hpp"

#include <gtest/gtest.h>

namespace pagecast {
namespace {

class MemoryStallAdvice : public testing::Test {
 protected:
  using enum MemoryStalls::Advice;

  MemoryStalls::Advice after_a_second_with(Nanos stall) {
    return stalls.observe(time += kSecond, total += stall);
  }

  MemoryStalls stalls;
  Nanos time = 100 * kSecond;
  Nanos total = 50 * kSecond;
};

TEST_F(MemoryStallAdvice, OldStallsAndMildOnesChangeNothing) {
  for (int second = 0; second < 20; ++second) EXPECT_EQ(after_a_second_with(300 * kMillisecond), grow);
  EXPECT_EQ(stalls.observe(time += kSecond, std::nullopt), grow);
  EXPECT_EQ(after_a_second_with(5 * kSecond), grow);
}

TEST_F(MemoryStallAdvice, ThrashingShrinksTheCacheUntilTenCalmSecondsHavePassed) {
  after_a_second_with(0);
  EXPECT_EQ(after_a_second_with(500 * kMillisecond), shrink);
  EXPECT_FALSE(stalls.is_due(time + kMillisecond));
  EXPECT_EQ(stalls.advice(time + kMillisecond), hold);
  for (int second = 0; second < 20; ++second) EXPECT_EQ(after_a_second_with(200 * kMillisecond), hold);
  for (int second = 1; second < 10; ++second) EXPECT_EQ(after_a_second_with(0), hold);
  EXPECT_EQ(after_a_second_with(0), grow);
}

}  // namespace
}  // namespace pagecast
