#include "steer/backoff.hpp"

#include <gtest/gtest.h>

#include "capture/systemd_units.hpp"

namespace pagecast {
namespace {

TEST(TracingCheck, PausesForTwiceAsLongEachTimeThatNothingIsSaved) {
  TracingCheck check;
  Nanos time = 0;
  for (const Nanos pause : {kSecond, 2 * kSecond, 4 * kSecond}) {
    while (!check.judge(time)) {
    }
    EXPECT_FALSE(check.allows(time + pause - 1));
    EXPECT_TRUE(check.allows(time += pause));
  }
}

TEST(Backoff, ForgetsFailuresThatAreLongPast) {
  Backoff backoff;
  for (int failure = 0; failure < 20; ++failure) backoff.on_failure(0);
  EXPECT_TRUE(backoff.pausing(255 * kSecond));
  backoff.on_failure(3600 * kSecond);
  EXPECT_TRUE(backoff.pausing(3600 * kSecond));
  EXPECT_FALSE(backoff.pausing(3601 * kSecond));
}

TEST(TracingCheck, OneStallOfAVolumePaysForAThousandHits) {
  TracingCheck check;
  for (int hit = 0; hit < 1'000'000; ++hit) {
    if (hit % 1000 == 0) check.on_saved(kMillisecond);
    ASSERT_FALSE(check.judge(0));
  }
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
