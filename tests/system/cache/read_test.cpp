#include <sys/syscall.h>

#include <barrier>
#include <list>
#include <random>
#include <thread>

#include "base/text.hpp"
#include "policy/policy_names.hpp"
#include "policy/registry.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using Reads = Rig;

TEST_F(Reads, AreRightAtEveryEdgeOfSmallFiles) {
  start(4 * kMiB);
  for (const uint64_t size : {0, 1, 4095, 4096, 4097, 12289}) {
    for (const uint64_t offset : {0, 1, 4094, 4095, 4096, 4097, 4098, 8191, 1 << 30}) {
      const Sample sample = make_file(size);
      const File file(sample.path);
      for (const uint64_t length : {1, 0, 2, 4095, 4096, 4097, 20000}) {
        EXPECT_TRUE(reads_right(file, sample, offset, length)) << "in a file of " << size;
      }
      EXPECT_EQ(file.stats().kernel_reads, 0);
    }
  }
}

TEST_F(Reads, MissOnceAndThenHit) {
  start(4 * kMiB, {"--prefetch", "none"});
  const Sample sample = make_file(100 * kPage);
  const File file(sample.path);
  for (int pass = 0; pass < 3; ++pass) ASSERT_TRUE(reads_right(file, sample, shuffled(100)));
  EXPECT_EQ(file.stats().misses, 100);
  EXPECT_EQ(file.stats().hits, 200);
  EXPECT_EQ(file.stats().cache_bytes, 300 * kPage);
  for (const std::string part : {"", "/clients/0", "/files/0"}) {
    EXPECT_EQ(count(part + "/misses"), 100) << part;
    EXPECT_EQ(count(part + "/hits"), 200) << part;
    EXPECT_EQ(count(part + "/device_bytes"), 100 * kPage) << part;
    EXPECT_EQ(count(part + "/latency_ns/device/count"), 100) << part;
  }
  EXPECT_EQ(count("/used"), 100 * kPage);
  EXPECT_EQ(count("/latency_ns/wait/count"), 100);
  EXPECT_GT(count("/latency_ns/hit/p50"), 0);
}

TEST_F(Reads, HitWithoutAnySystemCallThatReads) {
  start(4 * kMiB);
  const Sample sample = make_file(64 * kPage);
  EXPECT_TRUE(holds_in_child([&] {
    const File file(sample.path);
    ASSERT_TRUE(reads_right(file, sample, 0, sample.size));
    for (const long call : {SYS_pread64, SYS_preadv, SYS_preadv2, SYS_sendmsg, SYS_futex})
      refuse_system_call(call, EPERM);
    for (int pass = 0; pass < 100; ++pass) ASSERT_TRUE(reads_right(file, sample, shuffled(64)));
    EXPECT_EQ(file.stats().hits, 6400);
  }));
}

struct Setting {
  std::string name;
  std::vector<std::string> flags;
};

void PrintTo(const Setting& setting, std::ostream* out) { *out << setting.name; }

class ReadsUnder : public Rig, public testing::WithParamInterface<Setting> {};

TEST_P(ReadsUnder, AreRightWhileThreadsFightOverASmallCache) {
  start(kMiB, GetParam().flags);
  const Sample sample = make_file(3 * kMiB + 123);
  const File file(sample.path);
  {
    std::vector<std::jthread> threads(4);
    for (size_t seed = 0; seed < threads.size(); ++seed) {
      threads[seed] = std::jthread([&, seed] {
        std::mt19937_64 random(seed);
        for (int i = 0; i < 1500; ++i) {
          ASSERT_TRUE(reads_right(file, sample, random() % sample.size, random() % 20000, random() % 3 * 50,
                                  static_cast<unsigned>(random() % 3)));
        }
      });
    }
  }
  EXPECT_GT(file.stats().hits, 1000);
  EXPECT_LT(file.stats().kernel_reads, 60);
  EXPECT_LE(count("/used"), kMiB);
}

std::vector<Setting> settings() {
  std::vector<Setting> all = {{"lru_next", {"--evict", "lru", "--prefetch", "next", "--swaps", "4"}},
                              {"large_pages", {"--page-size", "16KiB"}},
                              {"reserve", {"--reserve"}}};
  for (const std::string& name : example_evictors()) all.push_back({as_test_name(name), {"--evict", name}});
  return all;
}

INSTANTIATE_TEST_SUITE_P(Each, ReadsUnder, testing::ValuesIn(settings()), testing::PrintToStringParamName());

TEST_F(Reads, MayBeLargerThanTheCache) {
  start(256 * kKiB);
  const Sample sample = make_file(8 * kMiB + 1);
  const File file(sample.path);
  EXPECT_TRUE(reads_right(file, sample, 77, 9 * kMiB));
  EXPECT_EQ(file.stats().kernel_reads, 0);
  EXPECT_LT(count("/device_reads"), sample.pages() / 2) << "neighbours should be merged";
}

TEST_F(Reads, ScatterIntoVectors) {
  start(4 * kMiB);
  const Sample sample = make_file(5 * kPage);
  const File file(sample.path);
  for (const uint64_t offset : {100, 100, 15000}) {
    std::vector<std::byte> bytes(9000);
    const std::array<iovec, 4> parts = {
        {{bytes.data(), 3}, {nullptr, 0}, {&bytes[3], 8000}, {&bytes[8003], 997}}};
    const size_t size = file.read_vectored(parts, static_cast<off_t>(offset));
    EXPECT_EQ(size, std::min<uint64_t>(9000, sample.size - offset));
    EXPECT_TRUE(Content(sample.seed).matches(std::span(bytes).first(size), offset));
  }
  EXPECT_EQ(file.stats().kernel_reads, 0);
}

TEST_F(Reads, InABatchSpanFilesAndFailSeparately) {
  start(2 * kMiB);
  const std::array samples = {make_file(4 * kMiB), make_file(4 * kMiB)};
  const std::array open = {File(samples[0].path), File(samples[1].path)};
  std::vector<std::array<std::byte, 5000>> buffers(1000);
  std::vector<pagecast_read> reads(buffers.size());
  for (size_t i = 0; i < reads.size(); ++i) {
    reads[i] = {open[i % 2].get(), buffers[i].data(), buffers[i].size(),
                static_cast<off_t>(i * 7919 % 1000 * 4001)};
  }
  reads[500].offset = -1;
  EXPECT_EQ(pagecast_read_batch(reads.data(), reads.size()), -1);
  EXPECT_EQ(errno, EINVAL);
  for (size_t i = 0; i < reads.size(); ++i) {
    ASSERT_EQ(reads[i].result, i == 500 ? -1 : 5000) << i;
    ASSERT_EQ(reads[i].error, i == 500 ? EINVAL : 0) << i;
    ASSERT_TRUE(i == 500 || Content(samples[i % 2].seed).matches(buffers[i], reads[i].offset)) << i;
  }
  EXPECT_EQ(open[0].stats().kernel_reads + open[1].stats().kernel_reads, 0) << text("/kernel_reads");
}

TEST_F(Reads, OfOneColdPageByThirtyTwoThreadsCauseOneDeviceRead) {
  start(4 * kMiB);
  const Sample sample = make_file(kMiB);
  const File file(sample.path);
  // With the daemon stopped, all of them ask before any is answered.
  stop_daemon();
  std::barrier ready(33);
  {
    std::vector<std::jthread> readers(32);
    for (auto& reader : readers) {
      reader = std::jthread([&] {
        ready.arrive_and_wait();
        EXPECT_TRUE(reads_right(file, sample, 17 * kPage, kPage));
      });
    }
    ready.arrive_and_wait();
    usleep(50'000);
    continue_daemon();
  }
  EXPECT_EQ(count("/device_reads"), 1);
  EXPECT_EQ(count("/misses"), 1);
  EXPECT_EQ(count("/hits"), 31);
  EXPECT_GT(count("/waits"), 1);
}

TEST_F(Reads, OfOneColdPageByThirtyTwoProcessesCauseOneDeviceRead) {
  start(4 * kMiB);
  const Sample sample = make_file(kMiB);
  const File file(sample.path);
  std::list<ChildProcess> readers;
  for (int i = 0; i < 32; ++i)
    readers.emplace_back([&] { return reads_right(file, sample, 17 * kPage, kPage) ? 0 : 1; });
  for (ChildProcess& reader : readers) EXPECT_EQ(reader.wait(), 0);
  EXPECT_EQ(count("/device_reads"), 1);
  EXPECT_EQ(count("/hits"), 31);
}

TEST_F(Reads, AreCountedExactlyWithMoreThreadsThanLanes) {
  start(4 * kMiB);
  const Sample sample = make_file(16 * kPage);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, sample.size));
  std::barrier all_alive(100);
  {
    std::vector<std::jthread> readers(100);
    for (auto& reader : readers) {
      reader = std::jthread([&] {
        for (int pass = 0; pass < 100; ++pass) EXPECT_TRUE(reads_right(file, sample, in_order(0, 16)));
        all_alive.arrive_and_wait();
      });
    }
  }
  EXPECT_EQ(file.stats().hits, 160'000);
  EXPECT_EQ(count("/hits"), 160'000);
}

TEST_F(Reads, GoOnInBothProcessesAfterAFork) {
  if (kSanitized)
    GTEST_SKIP() << "AddressSanitizer's allocator can stay locked in the child of a threaded process";
  start(kMiB);
  const Sample sample = make_file(4 * kMiB);
  const File file(sample.path);
  std::jthread busy([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) ASSERT_TRUE(reads_right(file, sample, shuffled(200)));
  });
  for (int i = 0; i < 10; ++i) {
    EXPECT_TRUE(holds_in_child([&] {
      const uint64_t before = file.stats().kernel_reads;
      EXPECT_TRUE(reads_right(file, sample, shuffled(300, i)));
      EXPECT_EQ(file.stats().kernel_reads, before);
    }));
  }
}

TEST_F(Reads, InSequenceAreFetchedAheadWithoutHints) {
  start(32 * kMiB);
  const Sample sample = make_file(16 * kMiB);
  const File file(sample.path);
  for (uint64_t offset = 0; offset < sample.size; offset += 3000)
    ASSERT_TRUE(reads_right(file, sample, offset, 3000));
  EXPECT_LT(file.stats().misses, sample.pages() / 20);
  EXPECT_EQ(count("/device_bytes"), sample.size);
}

TEST_F(Reads, AtRandomCauseNextToNoPrefetch) {
  start(4 * kMiB);
  const Sample sample = make_file(64 * kMiB);
  const auto order = shuffled(sample.pages());
  ASSERT_TRUE(reads_right(File(sample.path), sample, std::span(order).first(4000)));
  EXPECT_LT(count("/prefetched"), 200);
}

}  // namespace
}  // namespace pagecast::test
