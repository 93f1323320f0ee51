// The verdict of `attach` on real programs and a slow disk.

#include "capture/watching.hpp"
#include "support/limits.hpp"

namespace pagecast::test {
namespace {

class VerdictOnASlowDisk : public Watching {
 protected:
  void SetUp() override {
    Watching::SetUp();
    if (IsSkipped()) return;
    if (!has_slow_disk()) GTEST_SKIP() << "the slow disk needs root, FUSE and a loop device";
  }

  /// Runs both scripts in the folder of a cloud volume, the second from cold, and returns the summary.
  static nlohmann::json watch(const std::string& prepare, const std::string& work) {
    const Finished finished = run(
        {kSlowDisk, "256M", "cloud", "sh", "-ec",
         "cd $BENCH_DIR; " + prepare +
             "; cd /; disk=$(findmnt -no SOURCE $BENCH_DIR); umount $BENCH_DIR; blockdev --flushbufs $disk; "
             "mount $disk $BENCH_DIR; cd $BENCH_DIR; exec $0 attach --json -- " +
             work,
         kProgram});
    EXPECT_EQ(finished.status, 0) << finished.err;
    return nlohmann::json::parse(split(trim(finished.out), '\n').back());
  }

  static double share(const nlohmann::json& summary, const char* kind) {
    const nlohmann::json& time = summary.at("time");
    return time.at("waiting").at(kind).get<double>() / time.at("fetching").get<double>();
  }
};

TEST_F(VerdictOnASlowDisk, SeesTheWaitsOfDirectIo) {
  const auto summary =
      watch("head -c 4M /dev/zero >f", "dd if=f of=/dev/null iflag=direct bs=4k status=none");
  // No read of this device takes less than a millisecond.
  EXPECT_GT(summary["time"]["waiting"]["direct"], 0.5);
  EXPECT_GT(share(summary, "direct"), 0.5);
  EXPECT_THAT(summary["advice"]["text"].dump(), testing::HasSubstr("direct I/O"));
}

TEST_F(VerdictOnASlowDisk, SeesTheWaitsOfAWalk) {
  const auto summary = watch("seq 600 | xargs mkdir", "du -s .");
  EXPECT_GT(summary["time"]["waiting"]["lookups"], 0.3);
  EXPECT_GT(share(summary, "lookups"), 0.5);
  EXPECT_THAT(summary["advice"]["text"].dump(), testing::HasSubstr("works through a cold tree"));
}

TEST_F(VerdictOnASlowDisk, AdvisesRunForAColdTableAndListsItFirst) {
  const auto summary = watch(
      "sqlite3 db 'create table t(k, v); insert into t select random(), randomblob(3500) from "
      "generate_series(1, 4000); create index i on t(k)'",
      "sqlite3 db 'select sum(length(substr(v, 9))) from (select v from t indexed by i order by k limit "
      "2000)'");
  EXPECT_EQ(summary["advice"]["action"], "run");
  EXPECT_THAT(summary["files"][0]["path"].get<std::string>(), testing::EndsWith("/db"));
  EXPECT_NE(summary["bottleneck"], "none");
}

}  // namespace
}  // namespace pagecast::test
