// Reads from a cold 1 GiB file, with memory for a quarter of it.

#include "bench/readers.hpp"

namespace pagecast::bench {
namespace {

constexpr uint64_t kCache = 256 * kMiB;

Contender cold(const std::string& name, const DataFile& data, bool with_daemon,
               std::function<double()> body) {
  return {name, [&data, with_daemon, body = std::move(body)] {
            data.make_cold();
            return Arena(kCache, with_daemon).run(body);
          }};
}

Contender plain_pread(const DataFile& data, const Order& order) {
  return cold("pread", data, false,
              [&] { return time_pread(open_file(data.path(), O_RDONLY).get(), order); });
}

void compare_unhinted(const std::string& title, const DataFile& data, const Order& order) {
  compare(title, "reads/s", {plain_pread(data, order), cold("pagecast", data, true, [&] {
                               return time_pagecast(File(data.path()), order);
                             })});
}

}  // namespace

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
  compare("hinted random 4 KiB reads, cold", "reads/s",
          {plain_pread(data, order), cold("pread, WILLNEED 64 ahead", data, false, advised),
           cold("pagecast", data, true, hinted)});
}

void unhinted_misses() {
  const DataFile data(kGiB);
  compare_unhinted("random 4 KiB reads, cold, no hints", data, shuffled(data.pages(), 20'000));
}

void sequential_reads() {
  const DataFile data(kGiB);
  compare_unhinted("sequential 4 KiB reads, cold, no hints", data, sequential(data.pages()));
}

}  // namespace pagecast::bench
