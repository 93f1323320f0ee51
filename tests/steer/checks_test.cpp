#include "steer/checks.hpp"

#include <gtest/gtest.h>

#include "capture/systemd_units.hpp"

namespace pagecast {
namespace {

TEST(PrefetchCheck, PausesForTwiceAsLongEachTimeThatFetchesGoUnused) {
  PrefetchCheck check;
  for (const Nanos pause : {kSecond, 2 * kSecond, 4 * kSecond}) {
    check.on_fetched(10'000);
    check.on_used(4000);
    EXPECT_TRUE(check.judge(0));
    EXPECT_FALSE(check.allows(pause - 1));
    EXPECT_TRUE(check.allows(pause));
  }
  check.on_fetched(10'000);
  check.on_used(6000);
  EXPECT_FALSE(check.judge(0));
}

TEST(Backoff, ForgetsFailuresThatAreLongPast) {
  Backoff backoff;
  for (int failure = 0; failure < 20; ++failure) backoff.on_failure(0);
  EXPECT_TRUE(backoff.pausing(255 * kSecond));
  backoff.on_failure(3600 * kSecond);
  EXPECT_TRUE(backoff.pausing(3600 * kSecond));
  EXPECT_FALSE(backoff.pausing(3601 * kSecond));
}

TEST(PrefetchCheck, PausesWhenTheReaderGetsSlower) {
  const auto pauses = [](Nanos took) {
    PrefetchCheck check;
    for (int step = 0; step < 5000; ++step) check.on_step(took, 100);
    return check.judge(0);
  };
  EXPECT_FALSE(pauses(120));
  EXPECT_TRUE(pauses(250));
}

TEST(DropCheck, ForgivesAFewRegretsAmongManyDrops) {
  DropCheck check;
  for (int round = 0; round < 100; ++round) {
    check.on_dropped(1024);
    EXPECT_FALSE(check.judge(64, 1 << 20, 0));
  }
  EXPECT_TRUE(check.judge(2048, 1 << 20, 0));
  EXPECT_FALSE(check.allows(0));
}

TEST(ReadaheadCheck, TurnsOffOnlyWhatIsEvictedUnreadAndComesBackForAScan) {
  using State = ReadaheadCheck::State;
  const auto after_stalls = [](bool memory_is_short, bool wasted) {
    ReadaheadCheck check;
    for (int stall = 0; stall < 2000; ++stall) {
      check.on_readahead(32);
      check.on_wasted(wasted ? 30 : 2);
      if (!wasted) check.on_saved();
      check.on_stall(1, 0, memory_is_short, 0);
    }
    return check;
  };
  EXPECT_EQ(after_stalls(false, true).state(), State::on);
  EXPECT_EQ(after_stalls(true, false).state(), State::on);
  ReadaheadCheck check = after_stalls(true, true);
  EXPECT_EQ(check.state(), State::off);
  check.on_stall(1, 256, true, 0);
  EXPECT_EQ(check.state(), State::on);
}

TEST(SystemdUnits, ABareNameMeansTheServiceAndItsInstances) {
  EXPECT_TRUE(is_cgroup_of_unit("postgresql.service", "postgresql"));
  EXPECT_TRUE(is_cgroup_of_unit("postgresql@15-main.service", "postgresql"));
  EXPECT_TRUE(is_cgroup_of_unit("docker-12ab.scope", "docker-*"));
  EXPECT_TRUE(is_cgroup_of_unit("a\\x2db.slice", "a\\x2db.slice"));
  EXPECT_FALSE(is_cgroup_of_unit("postgresql-backup.service", "postgresql"));
  EXPECT_FALSE(is_cgroup_of_unit("postgresql@15-main.service", "postgresql.service"));
}

}  // namespace
}  // namespace pagecast
