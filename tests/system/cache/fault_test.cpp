#include <sys/resource.h>
#include <sys/syscall.h>

#include <csignal>
#include <thread>

#include "common/packet.hpp"
#include "protocol/control.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

/// Threads that keep reading, mostly misses, and check every byte.
class BusyReaders {
 public:
  BusyReaders(const File& file, const Sample& sample) : file_(file) {
    for (uint64_t seed = 0; seed < threads_.size(); ++seed) {
      threads_[seed] = std::jthread([&, seed](const std::stop_token& stop) {
        const auto order = shuffled(sample.pages(), seed);
        for (size_t i = 0; !stop.stop_requested(); i = (i + 1) % order.size()) {
          if (seed == 0 && i == 0) file.hint_sequence(order);
          ASSERT_TRUE(reads_right(file, sample, order[i].offset, 6000));
        }
      });
    }
  }

  bool go_on_by(uint64_t Stats::*bytes) const {
    const uint64_t before = file_.stats().*bytes;
    return eventually([&] { return file_.stats().*bytes > before + kMiB; });
  }

 private:
  const File& file_;
  std::array<std::jthread, 3> threads_;
};

using Faults = Rig;

TEST_F(Faults, ReadsSurviveADaemonThatIsKilledInMidReadAndUseTheNextOne) {
  start(kMiB);
  const Sample sample = make_file(16 * kMiB);
  const File file(sample.path);
  const BusyReaders readers(file, sample);
  for (int round = 0; round < 5; ++round) {
    ASSERT_TRUE(readers.go_on_by(&Stats::cache_bytes));
    kill_daemon();
    ASSERT_TRUE(readers.go_on_by(&Stats::kernel_bytes));
    start(kMiB);
  }
  EXPECT_TRUE(eventually([&] { return count("/kernel_reads/no_daemon") > 0; }));
}

TEST_F(Faults, ReadsSurviveADaemonThatIsStoppedInMidRead) {
  start(kMiB);
  const Sample sample = make_file(16 * kMiB);
  const File file(sample.path);
  const BusyReaders readers(file, sample);
  for (int round = 0; round < 2; ++round) {
    ASSERT_TRUE(readers.go_on_by(&Stats::cache_bytes));
    stop_daemon();
    ASSERT_TRUE(readers.go_on_by(&Stats::kernel_bytes));
    continue_daemon();
    ASSERT_TRUE(eventually([&, before = count("/misses")] { return count("/misses") > before + 2000; }));
  }
  EXPECT_GT(count("/kernel_reads/daemon_stalled"), 0);
}

TEST_F(Faults, ADeadDaemonsPagesAreNotServedEvenOnce) {
  for (const int signal : {SIGKILL, SIGTERM}) {
    start(kMiB);
    Sample sample = make_file(kPage);
    const File file(sample.path);
    ASSERT_TRUE(reads_right(file, sample, 0, kPage));
    ASSERT_EQ(file.stats().kernel_reads, 0);
    stop_daemon();
    daemon().signal(signal);
    continue_daemon();
    // This open returns the moment that the lease is gone.
    rewrite(sample);
    EXPECT_TRUE(reads_right(file, sample, 0, kPage));
    EXPECT_EQ(file.stats().kernel_reads, 1);
  }
}

TEST_F(Faults, AStoppedDaemonsPagesExpireLongBeforeTheKernelBreaksItsLeases) {
  start(kMiB);
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, kPage));
  stop_daemon();
  EXPECT_TRUE(
      eventually([&] { return reads_right(file, sample, 0, kPage) && file.stats().kernel_reads > 0; }));
  continue_daemon();
  EXPECT_TRUE(
      eventually([&] { return reads_right(file, sample, 0, kPage) && count("/hits") == file.stats().hits; }));
}

TEST_F(Faults, EveryCallReturnsWhileTheDaemonIsStopped) {
  start(kMiB);
  const Sample sample = make_file(kMiB);
  const auto use = [&] {
    const File file(sample.path);
    file.hint_sequence(shuffled(sample.pages()));
    for (int i = 0; i < 5000; ++i) file.will_need(0, kPage);
    EXPECT_TRUE(reads_right(file, sample, shuffled(sample.pages())));
    file.cancel_sequence();
  };
  const File opened_before(sample.path);
  stop_daemon();
  for (int i = 0; i < 5000; ++i) opened_before.done_with(0, kPage);
  use();
  EXPECT_TRUE(holds_in_child(use));
}

TEST_F(Faults, AClientThatDiesLeavesNothingHeld) {
  start(kMiB);
  const Sample sample = make_file(16 * kMiB);
  for (int round = 0; round < 10; ++round) {
    const uint64_t before = count("/device_reads");
    const ChildProcess victim([&] {
      const File file(sample.path);
      const BusyReaders readers(file, sample);
      return pause();
    });
    ASSERT_TRUE(eventually([&] { return count("/device_reads") > before + 200; }));
  }
  const Sample other = make_file(kMiB);
  const File file(other.path);
  file.hint_sequence(in_order(0, other.pages()));
  EXPECT_TRUE(reads_right(file, other, 0, other.size));
  EXPECT_EQ(file.stats().kernel_reads, 0);
  EXPECT_TRUE(UniqueFd(open(sample.path.c_str(), O_WRONLY | O_NONBLOCK))) << "its lease should be gone";
}

TEST_F(Faults, AClientOfTheFirstProtocolIsAnsweredInItsOwnVersion) {
  start(kMiB);
  const UniqueFd old = connect_to(socket());
  ASSERT_TRUE(
      send_message(old.get(), protocol::Request{.version = 1, .kind = protocol::Request::Kind::hello}));
  protocol::Reply reply;
  std::vector<UniqueFd> memories;
  ASSERT_TRUE(eventually([&] { return receive_message(old.get(), reply, memories) == Received::packet; }));
  EXPECT_EQ(reply.version, 1);
  EXPECT_EQ(memories.size(), 3);
  EXPECT_EQ(reply.body_as<protocol::WelcomeBody>().geometry.frames, kMiB / kPage);
}

TEST_F(Faults, AMalformedMessageEndsOnlyItsOwnConnection) {
  start(kMiB);
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  const auto is_dropped_after = [&](const auto& message) {
    const UniqueFd other = connect_to(socket());
    send_message(other.get(), message);
    protocol::Reply reply;
    std::vector<UniqueFd> none;
    return eventually([&] { return receive_message(other.get(), reply, none) == Received::closed; });
  };
  EXPECT_TRUE(is_dropped_after('x'));
  EXPECT_TRUE(is_dropped_after(protocol::Request{.version = 999}));
  EXPECT_TRUE(is_dropped_after(protocol::Request{.kind = protocol::Request::Kind::open}));
  EXPECT_TRUE(reads_right(file, sample, 0, kPage));
  EXPECT_EQ(file.stats().misses, 1);
}

class Fallbacks : public Rig {
 protected:
  void expect_cached_reads(const Sample& sample) {
    const File file(sample.path);
    const auto order = shuffled(sample.pages() + 1);
    file.hint_sequence(order);
    EXPECT_TRUE(reads_right(file, sample, order));
    EXPECT_EQ(file.stats().kernel_reads, 0);
    EXPECT_THAT(run_pagecast({"status"}).out, HasSubstr("\nfallback "));
  }
};

TEST_F(Fallbacks, ThreadsReadWhereIoUringIsRefused) {
  for (const long call : {SYS_io_uring_setup, SYS_io_uring_enter}) {
    start(4 * kMiB, {}, [call] { refuse_system_call(call, EPERM); });
    expect_cached_reads(make_file(8 * kMiB + 1));
    EXPECT_EQ(text("/io"), "threads");
    EXPECT_THAT(text("/fallbacks/io_uring"), HasSubstr("Operation not permitted"));
  }
}

TEST_F(Fallbacks, PlainBuffersServeWhereRegistrationIsRefused) {
  start(4 * kMiB, {}, [] { refuse_system_call(SYS_io_uring_register, ENOMEM); });
  if (text("/io") != "io_uring") GTEST_SKIP() << "io_uring is not available";
  expect_cached_reads(make_file(8 * kMiB + 1));
  EXPECT_EQ(count("/registered"), 0);
  EXPECT_THAT(text("/fallbacks/registered_buffers"), HasSubstr("ulimit -l"));
}

TEST_F(Fallbacks, BufferedReadsServeWhereDirectIoIsRefused) {
  start(4 * kMiB, {}, [] { refuse_system_call(SYS_fcntl, EINVAL, F_SETFL); });
  expect_cached_reads(make_settled_file(8 * kMiB + 1));
  EXPECT_EQ(text("/files/0/direct_io"), "false");
  EXPECT_THAT(text("/fallbacks/direct_io"), HasSubstr("O_DIRECT"));
}

TEST_F(Fallbacks, AFailedFillIsPassedToTheKernel) {
  start(4 * kMiB, {}, [] {
    refuse_system_call(SYS_io_uring_setup, EPERM);
    refuse_system_call(SYS_preadv, EIO);
  });
  const Sample sample = make_file(kMiB);
  EXPECT_TRUE(reads_right(File(sample.path), sample, shuffled(10)));
  EXPECT_EQ(count("/hits"), 0);
  EXPECT_EQ(count("/kernel_reads/io_error"), 10);
}

TEST_F(Fallbacks, FilesBeyondTheDescriptorLimitArePassedToTheKernel) {
  start(4 * kMiB, {}, [] {
    const rlimit few{64, 64};
    setrlimit(RLIMIT_NOFILE, &few);
  });
  std::vector<File> open;
  for (int i = 0; i < 80; ++i) {
    const Sample sample = make_file(100);
    EXPECT_TRUE(reads_right(open.emplace_back(sample.path), sample, 0, kPage));
  }
  EXPECT_GT(count("/misses"), 20);
  EXPECT_EQ(count("/misses") + count("/kernel_reads/limit"), 80);
}

TEST_F(Fallbacks, NoneIsNeededAsRoot) {
  SKIP_UNLESS_ROOT();
  start(4 * kMiB);
  if (text("/io") != "io_uring") GTEST_SKIP() << "io_uring is not available";
  const Sample sample = make_file(8 * kMiB);
  EXPECT_TRUE(reads_right(File(sample.path), sample, 0, sample.size));
  EXPECT_EQ(text("/fallbacks"), "{}");
  EXPECT_EQ(count("/registered"), 4 * kMiB);
}

}  // namespace
}  // namespace pagecast::test
