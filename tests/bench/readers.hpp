#pragma once

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <pagecast/pagecast.hpp>
#include <random>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "common/error.hpp"
#include "replay/real_io/content.hpp"

namespace pagecast::bench {

using Order = std::vector<Range>;

inline Order sequential(uint64_t pages) {
  Order order(pages);
  for (uint64_t page = 0; page < pages; ++page) order[page] = {page * kPage, kPage};
  return order;
}

/// `count` different pages out of `pages`.
inline Order shuffled(uint64_t pages, uint64_t count) {
  Order order = sequential(pages);
  std::ranges::shuffle(order, std::mt19937_64(pages));
  order.resize(count);
  return order;
}

/// Reads a second, over some passes. `read(index, buffer)` returns a size. One word of each read is
/// checked, which costs next to nothing.
template <typename Read>
double time_reads(const Order& order, uint64_t passes, Read read) {
  alignas(64) std::array<uint64_t, kPage / 8> buffer{};
  const Content content(0);
  const Nanos start = now();
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (size_t i = 0; i < order.size(); ++i) {
      const bool whole = static_cast<size_t>(read(i, buffer.data())) == kPage;
      if (!whole || buffer.back() != content.word_at(order[i].offset + kPage - 8))
        throw Error("a read was wrong");
    }
  }
  return ratio(passes * order.size(), to_seconds(now() - start));
}

inline double time_pread(int fd, const Order& order, uint64_t passes = 1) {
  return time_reads(order, passes, [&](size_t i, void* buffer) {
    return pread(fd, buffer, kPage, static_cast<off_t>(order[i].offset));
  });
}

/// Throws if the kernel served any of it.
inline double time_pagecast(const File& file, const Order& order, uint64_t passes = 1) {
  const double rate = time_reads(order, passes, [&](size_t i, void* buffer) {
    return pagecast_pread(file.get(), buffer, kPage, static_cast<off_t>(order[i].offset));
  });
  if (file.stats().kernel_reads > 0)
    throw Error("the cache passed reads to the kernel (set BENCH_DIR to a local disk)");
  return rate;
}

}  // namespace pagecast::bench
