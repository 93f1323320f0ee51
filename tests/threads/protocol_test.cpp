// The daemon's loop and the library in one process, under ThreadSanitizer.

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/eventfd.h>

#include <pagecast/pagecast.hpp>
#include <thread>

#include "base/files.hpp"
#include "base/random.hpp"
#include "cache/cache.hpp"
#include "protocol/endpoint.hpp"
#include "replay/real_io/content.hpp"
#include "service/listener.hpp"
#include "service/server.hpp"

// A copy races with the frame's next fill by design: the version check throws it away. The simulation tests
// that. NOLINTNEXTLINE(clang-diagnostic-reserved-*, readability-identifier-naming)
extern "C" [[gnu::visibility("default")]] const char* __tsan_default_suppressions() {
  return "race:Transfer::deliver";
}

namespace pagecast {
namespace {

constexpr uint64_t kPage = 4096;
constexpr uint64_t kPages = 1024;

/// Serves for as long as it exists.
class DaemonThread {
 public:
  DaemonThread(const Listener& listener, uint64_t bytes)
      : thread_([this, &listener, bytes] {
          Cache cache({.bytes = bytes});
          run_server(cache, listener.descriptor(), nullptr,
                     {stop_.get(), [] { return false; },
                      [&] {
                        cache.collect_counts();
                        return 10 * kMillisecond;
                      }});
        }) {}
  DaemonThread(const DaemonThread&) = delete;
  DaemonThread& operator=(const DaemonThread&) = delete;
  ~DaemonThread() { eventfd_write(stop_.get(), 1); }

 private:
  UniqueFd stop_{eventfd(0, EFD_CLOEXEC)};
  std::jthread thread_;
};

void read_some(const File& file, Random& random) {
  std::vector<Range> order(32);
  const uint64_t span = random.chance(0.7) ? 64 : kPages - 2;
  for (Range& range : order) range = {random.below(span * kPage), 1 + random.below(2 * kPage)};
  if (random.chance(0.3)) file.hint_sequence(order);
  if (random.chance(0.1)) file.will_need(order[0].offset, 16 * kPage);
  if (random.chance(0.1)) file.done_with(order[1].offset, 16 * kPage);
  for (const Range& range : order) {
    std::vector<std::byte> bytes(range.length);
    ASSERT_EQ(file.read(bytes, static_cast<off_t>(range.offset)), range.length);
    ASSERT_TRUE(Content(1).matches(bytes, range.offset));
  }
}

TEST(Protocol, HasNoRaceAsThreadsReadAndDaemonsComeAndGo) {
  Leases::block_signals();
  const ScratchDirectory folder(PAGECAST_BUILD_DIR);
  const ScratchDirectory sockets(std::filesystem::temp_directory_path());
  const std::string path = folder / "file";
  Content(1).write(open_file(path, O_WRONLY | O_CREAT).get(), kPages * kPage, path);
  if (coherence_of(open_file(path, O_RDONLY).get()) < Coherence::while_leased)
    GTEST_SKIP() << "files in the build directory cannot be cached";
  setenv(protocol::kSocketVariable, (sockets / "socket").c_str(), 1);
  const Listener listener(sockets / "socket", {});

  const File shared(path);
  std::vector<std::jthread> readers;
  for (uint64_t seed = 0; readers.size() < 3; ++seed) {
    readers.emplace_back([&, seed](const std::stop_token& stop) {
      for (Random random(seed); !stop.stop_requested();)
        random.chance(0.9) ? read_some(shared, random) : read_some(File(path), random);
    });
  }
  const auto served_more = [] {
    const uint64_t goal = process_stats().cache_bytes + 10'000 * kPage;
    for (const Nanos deadline = now() + 40 * kSecond; now() < deadline; usleep(1000)) {
      if (process_stats().cache_bytes > goal) return true;
    }
    return false;
  };
  // The last is large enough to be backed by another thread.
  for (const uint64_t pages : {kPages / 4, kPages / 2, 16 * kPages}) {
    const DaemonThread daemon(listener, pages * kPage);
    ASSERT_TRUE(served_more());
    open_file(path, O_WRONLY);
    ASSERT_TRUE(served_more());
  }
}

}  // namespace
}  // namespace pagecast
