#include <sys/eventfd.h>
#include <sys/resource.h>

#include <deque>
#include <list>

#include "base/shared_memory.hpp"
#include "common/packet.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

class Limits : public Rig {
 protected:
  void start_with_few_descriptors(uint64_t cache_bytes) {
    start(cache_bytes, {}, [] {
      const rlimit usual{1024, 1024};
      setrlimit(RLIMIT_NOFILE, &usual);
    });
  }

  /// The most that the daemon has ever had in memory. Sanitizers multiply it.
  void expect_daemon_within(uint64_t bytes) {
    EXPECT_TRUE(kSanitized || process_status(daemon_pid(), "VmHWM").at(0) * kKiB <= bytes)
        << process_status(daemon_pid(), "VmHWM").at(0) << " KiB";
  }
};

TEST_F(Limits, AThousandStreamsShareOneBudget) {
  constexpr uint64_t kStreams = 1000;
  constexpr uint64_t kPagesEach = 48;
  constexpr uint64_t kCache = 32 * kMiB;
  start(kCache);
  const Sample sample = make_file(kStreams * kPagesEach * kPage);
  const File file(sample.path);
  for (uint64_t page = 0; page < kPagesEach; ++page) {
    for (uint64_t stream = 0; stream < kStreams; ++stream) {
      if (page % 16 == 0 && stream % 2 == 0) file.will_need((stream * kPagesEach + page) * kPage, 16 * kPage);
      ASSERT_TRUE(reads_right(file, sample, (stream * kPagesEach + page) * kPage, kPage));
    }
    ASSERT_LE(count("/used"), kCache);
  }
  EXPECT_EQ(file.stats().kernel_reads, 0);
  EXPECT_LE(count("/device_bytes"), sample.size * 3 / 2) << "the streams should not evict each other's pages";
  expect_daemon_within(kCache + kCache / 20 + 24 * kMiB);
}

TEST_F(Limits, AHundredThousandFilesPassThroughAThousandDescriptors) {
  constexpr uint64_t kFiles = 100'000;
  constexpr uint64_t kCache = 16 * kMiB;
  start_with_few_descriptors(kCache);
  const auto sample = [&](uint64_t i) { return Sample{files() / std::to_string(i), 8 + i % 50, i}; };
  for (uint64_t i = 0; i < kFiles; ++i) {
    std::vector<std::byte> bytes(sample(i).size);
    Content(i).fill(bytes, 0);
    const UniqueFd fd = open_file(sample(i).path, O_WRONLY | O_CREAT);
    ASSERT_EQ(write(fd.get(), bytes.data(), bytes.size()), bytes.size());
    sync_file_range(fd.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
  }
  std::deque<File> open;
  for (uint64_t i = 0; i < kFiles + 200; ++i) {
    if (i < kFiles) open.emplace_back(sample(i).path).will_need(0, 0);
    if (i < 200) continue;
    ASSERT_TRUE(reads_right(open.front(), sample(i - 200), 0, kPage));
    open.pop_front();
  }
  expect_daemon_within(kCache + kCache / 20 + 24 * kMiB);
  EXPECT_EQ(count("/hits") + count("/misses"), kFiles) << text("/kernel_reads");
  EXPECT_LE(count("/file_count"), kCache / kPage);
}

TEST_F(Limits, TwoHundredClientsAreAllServed) {
  constexpr uint64_t kClients = 200;
  start_with_few_descriptors(8 * kMiB);
  const Sample sample = make_file(16 * kMiB);
  const UniqueFd connected(eventfd(0, 0));
  const UniqueFd go(eventfd(0, 0));
  using Total = std::atomic<uint64_t>;
  const Mapping shared(make_shared_memory("total", sizeof(Total)).get(), Mapping::Mode::read_write);
  Total& passed_on = shared.as<Total>();
  std::list<ChildProcess> clients;
  for (uint64_t seed = 0; seed < kClients; ++seed) {
    clients.emplace_back([&] {
      std::vector<Range> order = shuffled(sample.pages(), seed);
      order.resize(200);
      const File file(sample.path);
      const bool is_served = reads_right(file, sample, order) && file.stats().kernel_reads == 0;
      eventfd_write(connected.get(), 1);
      wait_readable(go.get(), 120 * kSecond);
      // All at once they can keep the daemon off the processors for longer than a client waits.
      if (seed % 2 == 0) file.hint_sequence(order);
      if (!reads_right(file, sample, order)) return 1;
      const Stats stats = file.stats();
      passed_on += stats.kernel_reads;
      return !is_served ? 2 : stats.hits + stats.misses + stats.kernel_reads != 2 * order.size() ? 3 : 0;
    });
    eventfd_t one = 0;
    eventfd_read(connected.get(), &one);
  }
  EXPECT_EQ(count("/client_count"), kClients);
  eventfd_write(go.get(), 1);
  for (ChildProcess& client : clients) EXPECT_EQ(client.wait(), 0);
  ASSERT_TRUE(eventually([&] { return count("/client_count") == 0; }));
  // Every read counts exactly once. Only one that a client gave up on can count at the daemon or not, so the
  // two bounds are the same number unless the daemon was starved.
  const uint64_t reads = 400 * kClients;
  const uint64_t counted = count("/hits") + count("/misses");
  EXPECT_LE(counted, reads);
  EXPECT_GE(counted, reads - passed_on) << text("/kernel_reads");
  EXPECT_LE(count("/used"), 8 * kMiB);
}

}  // namespace
}  // namespace pagecast::test
