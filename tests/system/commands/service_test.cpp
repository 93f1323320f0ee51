// The daemon's life: reloads, quotas, memory pressure, warm starts, metrics and systemd's protocols.

#include <fcntl.h>
#include <malloc.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <csignal>

#include "base/memory_cap.hpp"
#include "cache/saved_state.hpp"
#include "common/error.hpp"
#include "common/headroom_gauge.hpp"
#include "common/packet.hpp"
#include "service/listener.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

class Service : public Rig {
 protected:
  /// Starts a daemon with its settings in one file and its log in another.
  void launch(const std::string& settings, const std::function<void()>& prepare = {}) {
    write_text(files() / "toml", settings);
    start(0, {"--config", files() / "toml"}, [&] {
      dup2(open_file(files() / "log", O_WRONLY | O_CREAT | O_APPEND).get(), STDERR_FILENO);
      if (prepare) prepare();
    });
  }

  void reload(const std::string& settings) {
    write_text(files() / "toml", settings);
    daemon().signal(SIGHUP);
  }

  void stop() {
    daemon().signal(SIGTERM);
    EXPECT_EQ(daemon().wait(), 0);
  }

  std::string log() const { return read_text(files() / "log").value_or(""); }
  std::string with_state(const std::string& more = "") const {
    return "cache_size = '8M'\nprefetch = 'none'\nstate_dir = '" + files() / "saved" + "'\n" + more;
  }

  Sample settled_file(uint64_t size) {
    const Sample sample = make_file(size);
    usleep(50'000);
    return sample;
  }

  /// Reads the whole sample and returns the misses that this took, or nothing if any read went to the kernel.
  static std::optional<uint64_t> misses_in(const File& file, const Sample& sample) {
    const Stats before = file.stats();
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    if (file.stats().kernel_reads != before.kernel_reads) return {};
    return file.stats().misses - before.misses;
  }
};

TEST_F(Service, ShrinksAndGrowsOnReloadUnderARunningReader) {
  launch("cache_size = '8M'");
  const Sample sample = settled_file(6 * kMiB);
  const File file(sample.path);
  misses_in(file, sample);
  reload("cache_size = '4M'");
  EXPECT_TRUE(eventually([&] { return count("/size") == 4 * kMiB && count("/used") == 4 * kMiB; }));
  EXPECT_TRUE(misses_in(file, sample));
  // Beyond its first size it needs a new cache, which starts from the old one's pages.
  reload("cache_size = '32M'\nevict = 'lru'");
  EXPECT_TRUE(eventually([&] { return count("/size") == 32 * kMiB && count("/used") >= 4 * kMiB; }));
  EXPECT_EQ(text("/evict"), "lru");
  EXPECT_TRUE(eventually([&] { return misses_in(file, sample) == 0; }));
}

TEST_F(Service, KeepsItsSettingsAfterABadReload) {
  launch("cache_size = '8M'");
  reload("cache_size = '4M'\nevcit = 'lru'");
  EXPECT_TRUE(eventually([&] { return log().find("keeping the old settings") != std::string::npos; }));
  EXPECT_THAT(log(), HasSubstr("toml:2"));
  EXPECT_EQ(count("/size"), 8 * kMiB);
}

TEST_F(Service, HoldsAUserToAQuota) {
  const std::string quota = "cache_size = '8M'\nquota = ['" + std::to_string(geteuid());
  launch(quota + "=2M']");
  const Sample sample = make_file(6 * kMiB);
  const File file(sample.path);
  EXPECT_TRUE(misses_in(file, sample));
  EXPECT_EQ(count("/used"), 2 * kMiB);
  reload("cache_size = '8M'\n[quota]\n'*' = '1M'");
  EXPECT_TRUE(eventually([&] { return count("/used") == kMiB; }));
  EXPECT_TRUE(misses_in(file, sample));
}

/// Gives each test a memory cgroup, or skips it where none can be made.
class MemoryPressure : public Service {
 protected:
  static constexpr uint64_t kLimit = 256 * kMiB;

  void SetUp() override {
    if (kSanitized) GTEST_SKIP() << "a sanitizer takes much memory of its own";
    try {
      cap.emplace(kLimit);
    } catch (const std::system_error& error) {
      GTEST_SKIP() << error.what();
    }
    Service::SetUp();
  }

  std::optional<MemoryCap> cap;
};

TEST_F(MemoryPressure, TheDaemonGivesMemoryBackBeforeAnybodyIsKilledAndTakesItAgainLater) {
  launch("cache_size = '160M'", [&] { cap->enter(); });
  const Sample sample = make_file(160 * kMiB);
  const File file(sample.path);
  misses_in(file, sample);
  EXPECT_EQ(count("/used"), 160 * kMiB);
  EXPECT_TRUE(holds_in_child([&] {
    cap->enter();
    std::vector<std::vector<char>> hoard;
    for (int megabytes = 0; megabytes < 170; ++megabytes) {
      hoard.emplace_back(kMiB, 1);
      usleep(10'000);
    }
    EXPECT_LT(count("/used"), 80 * kMiB);
  }));
  EXPECT_TRUE(eventually([&] { return count("/usable") == 160 * kMiB; }));
  EXPECT_TRUE(misses_in(file, sample));
  kill_daemon();
}

TEST_F(MemoryPressure, TheGaugeFollowsEachAllocationAndRelease) {
  EXPECT_TRUE(holds_in_child([&] {
    cap->enter();
    HeadroomGauge gauge;
    const Headroom before = gauge.read();
    EXPECT_EQ(before.of, kLimit);
    const auto lost = [&] { return ratio(static_cast<int64_t>(before.bytes - gauge.read().bytes), kMiB); };
    {
      std::vector<std::vector<char>> hoard;
      for (int megabytes = 4; megabytes <= 64; megabytes += 4) {
        hoard.emplace_back(4 * kMiB, 1);
        EXPECT_NEAR(lost(), megabytes, 3);
      }
    }
    malloc_trim(0);
    EXPECT_LT(lost(), 8);
  }));
}

TEST_F(Service, ComesBackWarmWithoutFilesThatHaveChanged) {
  launch(with_state());
  const Sample kept = make_file(2 * kMiB);
  Sample rewritten = make_file(kMiB);
  const Sample restricted = settled_file(kMiB);
  const File file(kept.path);
  for (const Sample& sample : {kept, rewritten, restricted}) misses_in(File(sample.path), sample);
  stop();
  rewrite(rewritten);
  chmod(restricted.path.c_str(), 0400);
  launch(with_state());
  EXPECT_TRUE(eventually([&] { return count("/device_bytes") == kept.size; }));
  EXPECT_TRUE(eventually([&] { return misses_in(file, kept) == 0; }));
  EXPECT_EQ(count("/misses"), 0);
  EXPECT_EQ(misses_in(File(rewritten.path), rewritten), rewritten.pages());
  EXPECT_EQ(std::filesystem::status(files() / "saved/state").permissions(), std::filesystem::perms(0600));
}

TEST_F(Service, SavesAsItRunsAndRefillsOnlyWhatFits) {
  launch(with_state("save_every = '50ms'"));
  const Sample sample = settled_file(6 * kMiB);
  misses_in(File(sample.path), sample);
  ASSERT_TRUE(eventually([&] {
    if (!std::filesystem::exists(files() / "saved/state")) return false;
    const SavedState state = SavedState::read(files() / "saved/state");
    return state.pools.at(0).files.at(0).pages == std::vector{PageRun{0, sample.pages()}};
  }));
  EXPECT_GT(SavedState::read(files() / "saved/state").pools[0].learned.size(), 100'000);
  kill_daemon();
  launch("cache_size = '2M'\npage_size = '16K'\nstate_dir = '" + files() / "saved" + "'");
  EXPECT_TRUE(eventually([&] { return count("/device_bytes") == 2 * kMiB && count("/used") == 2 * kMiB; }));
}

TEST_F(Service, KeepsTheNetworkThatItTrained) {
  const std::string settings =
      "cache_size = '128K'\nevict = 'mustache:lstm'\nprefetch = 'none'\nwindow = 4\ntrain_cpu = 100\n"
      "state_dir = '" +
      files() / "saved" + "'";
  launch(settings);
  const Sample sample = make_file(40 * kPage);
  ASSERT_TRUE(eventually([&] {
    return reads_right(File(sample.path), sample, shuffled(40)) && count("/models/swapped_in") > 0;
  }));
  stop();
  const std::string trained = SavedState::read(files() / "saved/state").network.value().state;
  launch(settings);
  stop();
  EXPECT_TRUE(SavedState::read(files() / "saved/state").network.value().state == trained);
}

TEST_F(Service, StartsColdWithAWarningFromDamagedState) {
  launch(with_state());
  const Sample sample = settled_file(kMiB);
  misses_in(File(sample.path), sample);
  stop();
  std::string bytes = read_text(files() / "saved/state").value();
  bytes[bytes.size() / 2] ^= 1;
  write_text(files() / "saved/state", bytes);
  launch(with_state());
  EXPECT_EQ(misses_in(File(sample.path), sample), sample.pages());
  EXPECT_THAT(log(), AllOf(HasSubstr("starting cold"), HasSubstr("checksum")));
}

TEST_F(Service, KeepsTheOldStateWhenTheDiskIsFull) {
  SKIP_UNLESS_ROOT();
  const Sample sample = settled_file(kMiB);
  std::filesystem::create_directory(files() / "saved");
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_TRUE(mount_privately("tmpfs", files() / "saved", "size=2400k"));
    std::optional<std::string> first;
    for (int round = 0; round < 2; ++round) {
      launch(with_state());
      misses_in(File(sample.path), sample);
      stop();
      if (!first) first = read_text(files() / "saved/state").value();
    }
    EXPECT_THAT(log(), HasSubstr("No space left"));
    EXPECT_TRUE(read_text(files() / "saved/state") == first);
    EXPECT_FALSE(std::filesystem::exists(files() / "saved/state.new"));
  }));
}

TEST(StateFiles, OfVersion1StillOpen) {
  const SavedState state = SavedState::read(PAGECAST_SOURCE_DIR "/tests/data/version1.state");
  ASSERT_EQ(state.pools.size(), 1);
  const SavedState::File& file = state.pools[0].files.at(0);
  EXPECT_EQ(file.path, "/var/tmp/sample");
  EXPECT_EQ(file.pages, (std::vector<PageRun>{{0, 2}, {5, 1}}));
}

/// A daemon that serves metrics on a free port of the loopback address.
class Metrics : public Service {
 protected:
  void SetUp() override {
    Service::SetUp();
    if (IsSkipped()) return;
    {
      const UniqueFd probe(checked(::socket(AF_INET, SOCK_STREAM, 0), "socket"));
      socklen_t size = sizeof address_;
      ASSERT_EQ(bind(probe.get(), reinterpret_cast<sockaddr*>(&address_), size), 0);
      getsockname(probe.get(), reinterpret_cast<sockaddr*>(&address_), &size);
    }
    setenv("PAGECAST_STEER_DIR", files().path().c_str(), 1);
    launch("cache_size = '8M'\nprefetch = 'none'\nmetrics = " + std::to_string(port()));
    unsetenv("PAGECAST_STEER_DIR");
    // It answers only once all of it has started.
    ASSERT_EQ(count("/size"), 8 * kMiB);
  }

  uint16_t port() const { return ntohs(address_.sin_port); }

  /// Connects and sends the bytes.
  UniqueFd request(const std::string& bytes) const {
    UniqueFd client(checked(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket"));
    checked(connect(client.get(), reinterpret_cast<const sockaddr*>(&address_), sizeof address_), "connect");
    send(client.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    return client;
  }

  /// All that the server sends before it closes the connection.
  static std::string response(const UniqueFd& client) {
    std::string text;
    for (std::array<char, 4096> buffer{}; wait_readable(client.get(), 30 * kSecond);) {
      const ssize_t size = recv(client.get(), buffer.data(), buffer.size(), 0);
      if (size <= 0) return text;
      text.append(buffer.data(), size);
    }
    return "the connection stayed open";
  }

 private:
  sockaddr_in address_{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
};

using SteeringAlone = Rig;

TEST_F(SteeringAlone, StatusDoesNotComplainOfTheDaemon) {
  write_text(
      files() / "status.json",
      R"({"page_size": 4096, "targets": [{"name": "db", "fetched": 7, "used": 6, "dropped": 5, "stalls": 4,
                 "stalls_avoided": 3, "wait_avoided_seconds": 0.5}]})");
  const Finished finished = run({"env", "PAGECAST_STEER_DIR=" + files().path(), kProgram, "status"});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.out + finished.err, AllOf(HasSubstr("\ndb "), Not(HasSubstr("daemon"))));
}

TEST_F(Metrics, IncludeThoseOfTheSteeringService) {
  write_text(
      files() / "status.json",
      R"({"targets": [{"name": "a\"b", "fetched": 7, "used": 6, "evicted": 1, "dropped": 5, "stalls": 4,
                              "stalls_avoided": 3, "wait_avoided_seconds": 0.5, "backoffs": 2}]})");
  EXPECT_THAT(response(request("GET /metrics HTTP/1.1\r\n\r\n")),
              HasSubstr("\npagecast_steer_dropped_pages_total{target=\"a\\\"b\"} 5\n"));
}

TEST_F(Metrics, AreServedOnLoopbackAndNameNoFile) {
  const Sample sample = make_file(3 * kPage);
  misses_in(File(sample.path), sample);
  const auto get = [&] {
    return run({"curl", "-fsS", "--noproxy", "*", "127.0.0.1:" + std::to_string(port()) + "/metrics"});
  };
  EXPECT_THAT(get().out, AllOf(HasSubstr("\npagecast_misses_total 3\n"), Not(HasSubstr(files().path()))));
  std::array<char, 32> listening{};
  std::snprintf(listening.data(), listening.size(), "0100007F:%04X 00000000:0000 0A", port());
  EXPECT_THAT(read_text("/proc/net/tcp").value(), HasSubstr(listening.data()));
  reload("cache_size = '8M'\nprefetch = 'none'");
  EXPECT_TRUE(eventually([&] { return get().status != 0; }));
}

TEST_F(Metrics, AnyOtherRequestIsNotFound) {
  EXPECT_THAT(response(request("GET /metrics?a=b HTTP/1.0\r\n\r\n")), StartsWith("HTTP/1.1 200 OK\r\n"));
  for (const char* other : {"GET / HTTP/1.1\r\n\r\n", "GET /metricsx HTTP/1.1\r\n\r\n", "hello\r\n\r\n",
                            "POST /metrics HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n"}) {
    EXPECT_EQ(response(request(other)),
              "HTTP/1.1 404 Not Found\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
              "Content-Length: 28\r\nConnection: close\r\n\r\nThere is only GET /metrics.\n")
        << other;
  }
}

TEST_F(Metrics, AreUnavailableWhileTheDaemonCannotBeReached) {
  std::filesystem::remove(socket());
  EXPECT_THAT(response(request("GET /metrics HTTP/1.1\r\n\r\n")),
              AllOf(StartsWith("HTTP/1.1 503 Service Unavailable\r\n"), HasSubstr("no daemon at")));
}

TEST_F(Metrics, ARequestOfMoreThan8KiBIsDropped) {
  const auto of_size = [](size_t size) {
    std::string text = "GET /metrics HTTP/1.1\r\nPadding: ";
    text.resize(size - 4, 'x');
    return text + "\r\n\r\n";
  };
  EXPECT_THAT(response(request(of_size(8192))), StartsWith("HTTP/1.1 200 OK\r\n"));
  EXPECT_EQ(response(request(of_size(8193))), "");
  EXPECT_EQ(response(request(of_size(20'000))), "");
}

TEST_F(Metrics, SixteenClientsAreServedAtOnceAndSilentOnesAreDropped) {
  std::vector<UniqueFd> unfinished(16);
  for (UniqueFd& client : unfinished) client = request("GET /metrics HTTP/1.1\r\n");
  EXPECT_EQ(response(request("GET /metrics HTTP/1.1\r\n\r\n")), "");
  send(unfinished.back().get(), "\r\n", 2, MSG_NOSIGNAL);
  EXPECT_THAT(response(unfinished.back()), StartsWith("HTTP/1.1 200 OK\r\n"));
  unfinished.pop_back();
  for (const UniqueFd& client : unfinished) ASSERT_EQ(response(client), "");
  EXPECT_THAT(response(request("GET /metrics HTTP/1.1\r\n\r\n")), StartsWith("HTTP/1.1 200 OK\r\n"));
}

TEST_F(Service, TakesAPassedSocketAndReportsToItsSupervisor) {
  const Listener listener(socket(), {});
  const UniqueFd notifications(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket"));
  sockaddr_un address{};
  make_socket_address(socket() + ".notify", address);
  ASSERT_EQ(bind(notifications.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  launch("cache_size = '8M'", [&] {
    fcntl(dup2(checked(dup(listener.descriptor()), "dup"), 3), F_SETFD, 0);
    setenv("LISTEN_FDS", "1", 1);
    setenv("LISTEN_PID", std::to_string(getpid()).c_str(), 1);
    setenv("NOTIFY_SOCKET", address.sun_path, 1);
    setenv("WATCHDOG_USEC", "100000", 1);
  });
  const auto next = [&] {
    std::string message(512, 0);
    EXPECT_TRUE(wait_readable(notifications.get(), 30 * kSecond));
    message.resize(
        std::max<ssize_t>(recv(notifications.get(), message.data(), message.size(), MSG_DONTWAIT), 0));
    return message;
  };
  EXPECT_THAT(next(), HasSubstr("READY=1"));
  for (int i = 0; i < 3; ++i) EXPECT_EQ(next(), "WATCHDOG=1");
  daemon().signal(SIGTERM);
  while (!HasFailure() && next() != "STOPPING=1") {
  }
  EXPECT_EQ(daemon().wait(), 0);
  EXPECT_TRUE(std::filesystem::exists(socket()));
}

TEST_F(Service, StatusCanBeWatched) {
  start(kMiB);
  const Finished finished =
      run({"sh", "-c", "\"$0\" status --watch --json --interval 10ms | head -n 3", kProgram});
  EXPECT_EQ(std::ranges::count(finished.out, '\n'), 3);
  EXPECT_THAT(finished.out, HasSubstr("\"hits\":0"));
}

}  // namespace
}  // namespace pagecast::test
