#include "steer/readahead_switch.hpp"

#include <fcntl.h>
#include <gmock/gmock.h>

namespace pagecast {
namespace {

using testing::ElementsAre;

class Switching : public testing::Test {
 protected:
  static constexpr uint32_t kVolume = 7;
  static constexpr pid_t kProcess = 100;
  static constexpr Observation::Descriptor kDescriptor{3, 0x51};

  bool miss(Nanos time) {
    return readahead.turn_off({.volume = kVolume, .reader = {kProcess, 0, time}}, kDescriptor, time);
  }

  void advise(uint32_t process, Observation::Descriptor descriptor, int advice, Nanos time) {
    readahead.on_advice(
        {.process = process, .offset = static_cast<uint64_t>(advice), .descriptor = descriptor}, time);
  }

  std::vector<int> sent;
  ReadaheadSwitch readahead{[this](const Job::Head& job) { sent.push_back(job.advice); }};
};

TEST_F(Switching, WaitsUntilAProgramsOwnAdviceWouldBeSeen) {
  EXPECT_FALSE(miss(10));
  EXPECT_TRUE(readahead.wants_advice_traced(11));
  readahead.set_advice_traced(true, 12);
  EXPECT_FALSE(miss(11));
  EXPECT_TRUE(miss(13));
  EXPECT_FALSE(miss(14));
  readahead.turn_on(kVolume, 15);
  EXPECT_THAT(sent, ElementsAre(POSIX_FADV_RANDOM, POSIX_FADV_NORMAL));
  readahead.tidy(5 * kSecond, [](const Job::Head& /*job*/) { return true; });
  EXPECT_FALSE(readahead.wants_advice_traced(5 * kSecond));
}

TEST_F(Switching, LeavesADescriptorThatHasHadAdviceThroughADuplicate) {
  readahead.set_advice_traced(true, 0);
  miss(1);
  advise(kProcess + 1, {9, kDescriptor.open_file}, POSIX_FADV_RANDOM, 5 * kSecond);
  readahead.turn_all_on(6 * kSecond);
  EXPECT_THAT(sent, ElementsAre(POSIX_FADV_RANDOM));
}

TEST_F(Switching, IgnoresAdviceForOtherDescriptors) {
  readahead.set_advice_traced(true, 0);
  miss(1);
  advise(kProcess, {4, 0x99}, POSIX_FADV_RANDOM, 5 * kSecond);
  readahead.turn_all_on(6 * kSecond);
  EXPECT_THAT(sent, ElementsAre(POSIX_FADV_RANDOM, POSIX_FADV_NORMAL));
}

TEST_F(Switching, RepeatsAProgramsAdviceThatItsOwnMayHaveCrossed) {
  readahead.set_advice_traced(true, 0);
  miss(1);
  advise(kProcess, kDescriptor, POSIX_FADV_SEQUENTIAL, kMillisecond);
  readahead.turn_all_on(6 * kSecond);
  EXPECT_THAT(sent, ElementsAre(POSIX_FADV_RANDOM, POSIX_FADV_SEQUENTIAL));
}

}  // namespace
}  // namespace pagecast
