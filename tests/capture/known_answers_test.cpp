#include <sys/sendfile.h>

#include "capture/watching.hpp"

namespace pagecast::test {
namespace {

using nlohmann::json;
using testing::HasSubstr;
using KnownAnswers = Watching;

TEST_F(KnownAnswers, OneDdIsOneAccessAPageAtAnyBlockSizeColdOrWarm) {
  const Sample sample = make_file(64 * kMiB);
  for (const char* block : {"512", "4096", "5000", "1M", "100M"}) {
    for (const bool cold : {true, false}) {
      const Trace trace = record(shell((cold ? make_cold(sample.path) : "") + scan(sample.path, block)));
      EXPECT_EQ(accesses(trace, sample.path), 16384) << block << (cold ? " cold" : " warm");
    }
  }
}

TEST_F(KnownAnswers, AColdScanHasNoHitsAndAWarmOneNothingElse) {
  const Sample sample = make_file(64 * kMiB);
  for (const char* block : {"4096", "100M"}) {
    const json cold =
        entry_for(attach(shell(make_cold(sample.path) + scan(sample.path, block))), sample.path);
    EXPECT_EQ(cold["accesses"], 16384);
    EXPECT_EQ(cold["hits"], 0) << block;
    EXPECT_EQ(cold["misses"].get<int>() + cold["readahead_used"].get<int>(), 16384);
    EXPECT_EQ(cold["readahead_unread"], 0);
    EXPECT_EQ(cold["device_bytes"], sample.size);
    EXPECT_GT(cold["device_latency_ns"]["p50"], 0);
    EXPECT_NEAR(ratio(cold["working_set"].get<uint64_t>(), sample.size), 1, 0.1);
  }
  const Mapping kept = keep_in_kernel_cache(sample);
  const json warm = entry_for(attach(shell(scan(sample.path))), sample.path);
  EXPECT_GT(warm["hit_ratio"], 0.99);
  EXPECT_EQ(warm["pattern"], "sequential");
}

TEST_F(KnownAnswers, ReadaheadThatLeavesUnusedIsWasted) {
  const Sample sample = make_file(16 * kMiB);
  const json file = entry_for(
      attach(shell("dd if=" + sample.path + " of=/dev/null bs=4096 count=100 status=none; sleep 0.3;" +
                   make_cold(sample.path))),
      sample.path);
  EXPECT_GT(file["readahead_wasted"], 0);
  EXPECT_EQ((file["readahead_wasted"].get<int>() + file["readahead_unread"].get<int>() + 100) * kPage,
            file["device_bytes"]);
}

TEST_F(KnownAnswers, EachOfFiosEnginesIsSeen) {
  if (run({"fio", "--version"}).status != 0) GTEST_SKIP() << "fio is not installed";
  const Sample sample = make_file(4 * kMiB);
  for (const std::string engine :
       {"psync", "pvsync", "io_uring", "psync --direct=1", "io_uring --direct=1 --iodepth=8", "mmap"}) {
    SCOPED_TRACE(engine);
    const json file = entry_for(
        attach(shell("fio --name=a --output=/dev/null --rw=randread --bs=4k --filename=" + sample.path +
                     " --ioengine=" + engine)),
        sample.path);
    // The kernel does not say which of the pages around a fault is meant.
    EXPECT_NEAR(file["accesses"].get<double>(), 1024, engine == "mmap" ? 200 : 0);
    EXPECT_EQ(file["direct"], engine.find("direct") != std::string::npos ? 1024 : 0);
    EXPECT_EQ(file["faults"] > 0, engine == "mmap");
    EXPECT_EQ(file["device_bytes"], sample.size);
    EXPECT_EQ(file["pattern"], "random");
  }
}

TEST_F(KnownAnswers, SendfileAndVectoredReadsAreExactFromCold) {
  const Sample sample = make_file(32 * kMiB + 1);
  const Trace trace = record_during({"--path", sample.path}, [&](ChildProcess&) {
    const UniqueFd fd = open_file(sample.path, O_RDONLY);
    EXPECT_EQ(sendfile(open_file("/dev/null", O_WRONLY).get(), fd.get(), nullptr, 2 * sample.size),
              sample.size);
    drop_from_kernel_cache(fd.get());
    std::vector<char> buffer(8 * kMiB);
    const std::array<iovec, 2> parts = {{{buffer.data(), buffer.size()}, {buffer.data(), buffer.size()}}};
    EXPECT_EQ(preadv(fd.get(), parts.data(), 2, kMiB), 16 * kMiB);
  });
  EXPECT_EQ(accesses(trace, sample.path), 8193 + 4096);
}

TEST_F(KnownAnswers, ReadingTheSamePagesAgainCountsAgain) {
  const Sample sample = make_file(kMiB);
  const Trace trace = record_during({"--path", sample.path}, [&](ChildProcess&) {
    const UniqueFd fd = open_file(sample.path, O_RDONLY);
    std::array<char, 8 * kPage> buffer{};
    for (const auto& [offset, pages] : {std::pair(0, 1), {0, 1}, {0, 8}, {0, 8}, {4, 4}}) {
      EXPECT_EQ(pread(fd.get(), buffer.data(), pages * kPage, offset * kPage), pages * kPage);
    }
  });
  EXPECT_EQ(accesses(trace, sample.path), 22);
}

TEST_F(KnownAnswers, WithAStalledConsumerDeliveredPlusLostIsProduced) {
  constexpr uint64_t kReads = 20'000;
  const Sample sample = make_file(kPage);
  const Trace trace =
      record_during({"--path", sample.path, "--buffer-size", "64KiB"}, [&](ChildProcess& recorder) {
        const UniqueFd fd = open_file(sample.path, O_RDONLY);
        std::array<char, kPage> buffer{};
        for (int round = 0; round < 2; ++round) {
          recorder.signal(SIGSTOP);
          for (uint64_t i = 0; i < kReads / 2; ++i)
            ASSERT_EQ(pread(fd.get(), buffer.data(), kPage, 0), kPage);
          recorder.signal(SIGCONT);
          usleep(200'000);
        }
      });
  uint64_t lost = 0;
  for (const Request& request : trace.requests) lost += request.lost;
  EXPECT_GT(lost, 0);
  EXPECT_EQ(accesses(trace, sample.path) + lost, kReads);
  EXPECT_THAT(trace.info.warnings, testing::ElementsAre(HasSubstr("events lost")));
}

TEST_F(KnownAnswers, TheBlockLayerShowsWhatReachesTheDisk) {
  const Sample sample = make_file(8 * kMiB);
  const Trace trace = record_during({"--layer", "block", "--path", sample.path}, [&](ChildProcess&) {
    run({"sh", "-c", scan(sample.path) + scan(sample.path)});
  });
  ASSERT_THAT(trace.info.volumes, testing::Contains(testing::StartsWith("/dev/")));
  EXPECT_EQ(accesses(trace, trace.info.volumes.back()), 2048);
}

TEST_F(KnownAnswers, DoctorFindsNothingWrong) {
  const Finished finished = run_pagecast({"doctor", "--dir", files().path()});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.out, testing::ContainsRegex("ok +hooks.*\nok +known answer"));
  EXPECT_THAT(finished.out, testing::ContainsRegex("warning +daemon +none is running"));
}

}  // namespace
}  // namespace pagecast::test
