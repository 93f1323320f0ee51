// Reads from a cold 1 GiB file, with memory for a quarter of it.

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "bench/readers.hpp"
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

void unhinted_misses() {
  const DataFile data(kGiB);
  const Order order = shuffled(data.pages(), 20'000);
  const auto cached = [&] { return time_pagecast(File(data.path()), order); };
  compare("random 4 KiB reads, cold, no hints", "reads/s",
          {plain_pread(data, order), cold("pagecast", data, true, cached)});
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

const Benchmark kHintedReads("hinted", hinted_reads);
const Benchmark kUnhintedMisses("misses", unhinted_misses);
const Benchmark kSequentialReads("sequential", sequential_reads);

}  // namespace
}  // namespace pagecast::bench
