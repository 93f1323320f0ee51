// Reads from a cold 1 GiB file, with memory for a quarter of it.

#include <fmt/core.h>

#include <future>
#include <nlohmann/json.hpp>

#include "bench/readers.hpp"
#include "common/histogram.hpp"
#include "support/programs.hpp"

namespace pagecast::bench {
namespace {

constexpr uint64_t kColdCache = 256 * kMiB;

Contender cold(const std::string& name, const DataFile& data, bool with_daemon, std::function<double()> body,
               std::vector<std::string> flags = {}) {
  return {name, [&data, with_daemon, body = std::move(body), flags = std::move(flags)] {
            data.make_cold();
            return Arena(kColdCache, with_daemon, flags).run(body);
          }};
}

Contender plain_pread(const DataFile& data, const Order& order) {
  return cold("pread", data, false,
              [&] { return time_pread(open_file(data.path(), O_RDONLY).get(), order); });
}

/// The device's limit: direct reads through io_uring that nobody looks at.
Contender fio(const DataFile& data, const std::string& pattern, uint64_t block, int depth, uint64_t pages) {
  return cold(fmt::format("fio, {} at depth {}", format_size(block), depth), data, false, [=, &data] {
    const test::Finished finished = test::run(
        {"fio", "--name=limit", "--readonly", "--ioengine=io_uring", "--direct=1", "--output-format=json",
         "--filename=" + data.path(), "--rw=" + pattern, fmt::format("--bs={}", block),
         fmt::format("--iodepth={}", depth), fmt::format("--io_size={}", pages * kPage)});
    if (finished.status != 0) throw Error("fio failed: " + finished.err);
    return nlohmann::json::parse(finished.out)["jobs"][0]["read"]["bw_bytes"].get<double>() / kPage;
  });
}

void hinted_reads() {
  const DataFile data(kGiB);
  const Order order = shuffled(data.pages(), 100'000);
  const auto advised = [&] {
    constexpr size_t kAhead = 64;
    const UniqueFd fd = open_file(data.path(), O_RDONLY);
    size_t advised_until = 0;
    return time_reads(order, 1, [&](size_t i, void* buffer) {
      for (; advised_until < std::min(i + kAhead, order.size()); ++advised_until) {
        posix_fadvise(fd.get(), static_cast<off_t>(order[advised_until].offset), kPage, POSIX_FADV_WILLNEED);
      }
      return pread(fd.get(), buffer, kPage, static_cast<off_t>(order[i].offset));
    });
  };
  const auto hinted = [&] {
    const Nanos start = now();
    const File file(data.path());
    file.hint_sequence(order);
    time_pagecast(file, order);
    return ratio(order.size(), to_seconds(now() - start));
  };
  compare(
      "hinted random 4 KiB reads, cold", "reads/s",
      {plain_pread(data, order), cold("pread, WILLNEED 64 ahead", data, false, advised),
       cold("pagecast", data, true, hinted), cold("pagecast, --reserve", data, true, hinted, {"--reserve"}),
       fio(data, "randread", kPage, 128, order.size())});
}

/// Shares the order among threads, and returns the reads a second of all of them.
double time_readers(const Order& order, size_t readers, const std::function<void(const Order&)>& read) {
  std::vector<Order> shares(readers);
  for (size_t i = 0; i < order.size(); ++i) shares[i % readers].push_back(order[i]);
  const Nanos start = now();
  std::vector<std::future<void>> threads;
  threads.reserve(readers);
  for (const Order& share : shares) threads.push_back(std::async(std::launch::async, read, std::cref(share)));
  for (std::future<void>& thread : threads) thread.get();
  return ratio(order.size(), to_seconds(now() - start));
}

/// Returns the 99.9th percentile of the reads' times, in microseconds. `read` is as for time_reads.
template <typename Read>
double slow_read_time(const Order& order, Read read) {
  Histogram times;
  time_reads(order, 1, [&](size_t i, void* buffer) {
    const Nanos start = now();
    const ssize_t size = read(buffer, static_cast<off_t>(order[i].offset));
    times.record(now() - start);
    return size;
  });
  return ratio(times.quantile(0.999), kMicrosecond);
}

void unhinted_misses() {
  const DataFile data(kGiB);
  const Order order = shuffled(data.pages(), 40'000);
  const auto open_without_readahead = [&] {
    UniqueFd fd = open_file(data.path(), O_RDONLY);
    posix_fadvise(fd.get(), 0, 0, POSIX_FADV_RANDOM);
    return fd;
  };
  for (const size_t readers : {1, 8}) {
    const auto through = [&](const UniqueFd& fd) {
      return time_readers(order, readers, [&](const Order& share) { time_pread(fd.get(), share); });
    };
    const auto cached = [&] {
      const File file(data.path());
      return time_readers(order, readers, [&](const Order& share) { time_pagecast(file, share); });
    };
    compare(fmt::format("random 4 KiB reads, cold, no hints, readers: {}", readers), "reads/s",
            {cold("pread, no readahead", data, false, [&] { return through(open_without_readahead()); }),
             cold("pread", data, false, [&] { return through(open_file(data.path(), O_RDONLY)); }),
             cold("pagecast", data, true, cached),
             cold("pagecast, --reserve", data, true, cached, {"--reserve"})});
  }
  const auto bare_tail = [&] {
    const UniqueFd fd = open_without_readahead();
    return slow_read_time(order, [&](void* buffer, off_t at) { return pread(fd.get(), buffer, kPage, at); });
  };
  const auto cached_tail = [&] {
    const File file(data.path());
    return slow_read_time(
        order, [&](void* buffer, off_t at) { return pagecast_pread(file.get(), buffer, kPage, at); });
  };
  compare("the 99.9th percentile of one reader's times", "µs",
          {cold("pread, no readahead", data, false, bare_tail), cold("pagecast", data, true, cached_tail)});
}

void sequential_reads() {
  const DataFile data(kGiB);
  const Order order = sequential(data.pages());
  const auto cached = [&] { return time_pagecast(File(data.path()), order); };
  compare("sequential 4 KiB reads, cold, no hints", "reads/s",
          {plain_pread(data, order), cold("pagecast", data, true, cached),
           cold("pagecast, --reserve", data, true, cached, {"--reserve"}),
           fio(data, "read", 512 * kKiB, 16, order.size())});
}

void unordered_scan() {
  const DataFile data(kGiB);
  Order order = sequential(data.pages() / 2);
  for (size_t i = 0; i < order.size(); i += 2) std::swap(order[i], order[i + 1]);
  const auto cached = [&] { return time_pagecast(File(data.path()), order); };
  compare("a cold scan with neighbours swapped, no hints", "reads/s",
          {plain_pread(data, order), cold("pagecast", data, true, cached)});
}

const Benchmark kUnorderedScan("unordered-scan", unordered_scan);
const Benchmark kHintedReads("hinted", hinted_reads);
const Benchmark kUnhintedMisses("misses", unhinted_misses);
const Benchmark kSequentialReads("sequential", sequential_reads);

}  // namespace
}  // namespace pagecast::bench
