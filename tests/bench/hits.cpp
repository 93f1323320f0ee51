// Random 4 KiB reads of pages that are all in memory.

#include <cstring>
#include <thread>

#include "bench/readers.hpp"
#include "common/mapping.hpp"

namespace pagecast::bench {
namespace {

constexpr uint64_t kReads = 2'000'000;
constexpr uint64_t kSlack = 48 * kMiB;

/// A warm pass, then the timed ones on each of `threads`.
template <typename Time>
double warm_rate(const DataFile& data, int threads, Time time) {
  time(sequential(data.pages()), 1);
  const Order order = shuffled(data.pages(), data.pages());
  time(order, 1);
  const uint64_t passes = kReads / data.pages();
  const Nanos start = now();
  {
    std::vector<std::jthread> others;
    for (int i = 1; i < threads; ++i) others.emplace_back([&] { time(order, passes); });
    time(order, passes);
  }
  return ratio(threads * passes * data.pages(), to_seconds(now() - start));
}

Contender hits(const std::string& name, const DataFile& data, bool with_daemon, int threads = 1) {
  const auto through_kernel = [&data, threads] {
    const UniqueFd fd = open_file(data.path(), O_RDONLY);
    return warm_rate(data, threads,
                     [&](const Order& order, uint64_t passes) { time_pread(fd.get(), order, passes); });
  };
  const auto through_cache = [&data, threads] {
    const File file(data.path());
    return warm_rate(data, threads,
                     [&](const Order& order, uint64_t passes) { time_pagecast(file, order, passes); });
  };
  return {name, [=, &data] {
            data.make_cold();
            Arena arena(data.pages() * kPage + kSlack, with_daemon);
            return with_daemon ? arena.run(through_cache) : arena.run(through_kernel);
          }};
}

/// The limit: the same pages copied out of a mapping, with no look-up and no check.
Contender bare_copy(const DataFile& data, int threads = 1) {
  const auto copy = [&data, threads] {
    const Mapping pages(open_file(data.path(), O_RDONLY).get(), Mapping::Mode::read_only);
    // Hides the size, so that the compiler calls the same memcpy as the library does.
    const size_t size = pages.size() / data.pages();
    return warm_rate(data, threads, [&](const Order& order, uint64_t passes) {
      time_reads(order, passes, [&](size_t i, void* buffer) {
        return std::memcpy(buffer, pages.data() + order[i].offset, size), size;
      });
    });
  };
  return {threads == 1 ? "bare copy" : "two bare copies", [&data, copy] {
            data.make_cold();
            return Arena(data.pages() * kPage + kSlack, false).run(copy);
          }};
}

void compare_hits(uint64_t size) {
  const DataFile data(size);
  compare("4 KiB hits, " + format_size(size) + " set", "reads/s",
          {hits("pread", data, false), hits("pagecast", data, true), bare_copy(data)});
}

void small_set_hits() { compare_hits(16 * kMiB); }

void large_set_hits() { compare_hits(kGiB); }

void parallel_hits() {
  const DataFile data(16 * kMiB);
  compare("4 KiB hits in parallel", "reads/s",
          {hits("one reader", data, true), hits("two readers", data, true, 2), bare_copy(data),
           bare_copy(data, 2)});
}

const Benchmark kSmallSetHits("hits", small_set_hits);
const Benchmark kLargeSetHits("large-hits", large_set_hits);
const Benchmark kParallelHits("parallel-hits", parallel_hits);

}  // namespace
}  // namespace pagecast::bench
