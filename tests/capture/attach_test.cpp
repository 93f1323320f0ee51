#include <fcntl.h>
#include <sys/stat.h>

#include "base/memory_cap.hpp"
#include "capture/watching.hpp"
#include "monitor/device_trial.hpp"
#include "monitor/hit_trial.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

using Attach = Watching;

TEST_F(Attach, PrintsPlainLinesWhenPipedThenAVerdictAndAPage) {
  Sample sample{files() / "<b>", 4 * kMiB};
  rewrite(sample);
  const Finished finished = run_pagecast({"attach", "--interval", "100ms", "--html", files() / "page", "--",
                                          "sh", "-c", scan("'" + sample.path + "'") + "sleep 0.3"});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.out, AllOf(HasSubstr("reads/s"), HasSubstr("\ndd "), HasSubstr(sample.path),
                                  HasSubstr("More memory would save nothing"), Not(HasSubstr("\033"))));
  EXPECT_THAT(read_text(files() / "page").value_or(""),
              AllOf(HasSubstr("Where the waiting went"), HasSubstr("Miss-ratio curves"),
                    HasSubstr("&#60;b&#62;"), Not(HasSubstr("<b>"))));
}

TEST_F(Attach, SaysHowMuchMemoryALoopNeeds) {
  const Sample sample = make_file(48 * kMiB);
  const auto summary = attach(
      {"--memory", "32MiB", "--", "sh", "-c", "for i in 1 2 3 4 5 6; do " + scan(sample.path) + "done"});
  EXPECT_EQ(entry_for(summary, sample.path)["pattern"], "loop");
  EXPECT_THAT(summary["verdict"].dump(), HasSubstr("With 64.0 MiB of memory in place of 32.0 MiB"));
}

TEST_F(Attach, FindsTheWaitsOfAStrideAndTheLimitOfItsReader) {
  const Sample sample = make_file(48 * kMiB);
  drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
  std::optional<MemoryCap> cap;
  try {
    cap.emplace(96 * kMiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  // The launcher reads before it enters the limit, and then becomes the reader.
  const auto summary =
      attach(shell("read line </bin/sh; sleep 0.05; echo $$ >" + cap->path() +
                   "/cgroup.procs; exec " PAGECAST_BUILD_DIR "/plain_reader " + sample.path + " stride 0"));
  EXPECT_EQ(summary["memory"], 96 * kMiB);
  const double fetching = summary["time"]["fetching"];
  EXPECT_GT(fetching, 0);
  EXPECT_LT(fetching, summary["time"]["working"]);
  EXPECT_GT(summary["time"]["fetching_predictable"], fetching / 2);
  EXPECT_EQ(summary["advice"]["text"], summary["verdict"].back());
}

TEST_F(Attach, TimesTheDeviceWithoutFillingTheKernelsCache) {
  const Sample sample = make_file(4 * kMiB);
  const std::array file = {open_file(sample.path, O_RDONLY)};
  drop_from_kernel_cache(file[0].get());
  const auto cost = time_device(file);
  ASSERT_TRUE(cost);
  EXPECT_GT(cost->alone, 0);
  EXPECT_GT(std::min(cost->operations, cost->bytes), 0);
  EXPECT_EQ(cached_pages(sample), 0);
  EXPECT_FALSE(time_device({}));
}

TEST_F(Attach, TimesCachedReads) {
  const Sample sample = make_file(kMiB);
  std::vector<SampledRead> reads(1000);
  for (uint64_t i = 0; i < reads.size(); ++i) reads[i] = {0, kPage, i % sample.pages() * kPage};
  const auto cost = time_hits(open_file(sample.path, O_RDONLY).get(), reads);
  ASSERT_TRUE(cost);
  EXPECT_GT(std::min(cost->call, cost->copy), 0);
  EXPECT_TRUE(cost->cacheable);
}

using CapturingDaemon = Watching;

TEST_F(CapturingDaemon, HoldsWhatAnUnchangedProgramHasRead) {
  const Sample sample = make_file(8 * kMiB);
  const Mapping kept = keep_in_kernel_cache(sample);
  start(32 * kMiB, {"--capture-path", sample.path});
  const Sample other = make_file(kMiB);
  ASSERT_TRUE(holds_in_child([&] {
    for (const Sample& each : {sample, other}) read_all(open_file(each.path, O_RDONLY).get(), "it");
    EXPECT_TRUE(eventually([&] { return count("/captured") == sample.pages(); }));
  }));
  EXPECT_TRUE(eventually([&] {
    return count("/copied_bytes") == sample.size && count("/device_bytes") == 0 &&
           text("/files/0/state") == "closed";
  }));
  const File file(sample.path);
  EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
  EXPECT_EQ(file.stats().hits, sample.pages());
  EXPECT_EQ(count("/file_count"), 1);
}

TEST_F(CapturingDaemon, GivesAUsersPoolOnlyWhatThatUserCouldOpen) {
  SKIP_UNLESS_ROOT();
  const ScratchDirectory shared("/var/tmp");
  chmod(shared.path().c_str(), 0755);
  Sample secret{shared / "secret", kMiB};
  Sample open_to_all{shared / "public", 2 * kMiB};
  rewrite(secret);
  rewrite(open_to_all);
  chmod(secret.path.c_str(), 0600);
  chmod(open_to_all.path.c_str(), 0644);
  start(32 * kMiB, {"--capture-path", shared.path()});
  const UniqueFd inherited = open_file(secret.path, O_RDONLY);
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    read_all(inherited.get(), "it");
    read_all(open_file(open_to_all.path, O_RDONLY).get(), "it");
    EXPECT_TRUE(
        eventually([&] { return count("/copied_bytes") + count("/device_bytes") >= open_to_all.size; }));
    const File file(open_to_all.path);
    EXPECT_TRUE(reads_right(file, open_to_all, 0, open_to_all.size));
    EXPECT_EQ(file.stats().misses, 0);
    EXPECT_EQ(count("/used"), open_to_all.size);
  }));
}

}  // namespace
}  // namespace pagecast::test
