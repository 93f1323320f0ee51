#include "advisor/pacer.hpp"

#include <gtest/gtest.h>

#include <deque>

#include "replay/timed/device_queue.hpp"

namespace pagecast::advisor {
namespace {

TEST(Pacer, MergesNeighboursAndStartsWhatAReaderNeedsOutOfTurn) {
  Pacer pacer(12);
  for (const PageId page : {10, 500, 11, 900, 12, 700}) pacer.add({page, 1});
  EXPECT_EQ(pacer.start_next(0)->pages, (PageRun{10, 3}));
  EXPECT_FALSE(pacer.start_next(0));
  EXPECT_FALSE(pacer.start_now({11, 1}, 0));
  EXPECT_EQ(pacer.start_now({700, 1}, 0)->pages, (PageRun{700, 1}));
}

struct Paced {
  Nanos time = 0;
  Nanos mean_latency = 0;
};

/// Fetches scattered pages, with so many at once, or else as many as a Pacer allows.
Paced fetch_scattered(const DeviceModel& model, size_t at_once = 0) {
  constexpr int kReads = 20'000;
  Pacer pacer(12);
  for (PageId page = 0; page < kReads; ++page) pacer.add({100 * page, 1});
  DeviceQueue device(model, 12);
  std::deque<std::pair<Nanos, Pacer::Started>> reads;
  Paced paced;
  const auto start = [&] {
    if (at_once == 0) return pacer.start_next(paced.time);
    return reads.size() < at_once ? pacer.start_now({0, kPagesPerFile}, paced.time) : std::nullopt;
  };
  while (!pacer.is_idle()) {
    while (const auto read = start()) reads.emplace_back(device.start(paced.time, read->pages), *read);
    const auto [end, read] = reads.front();
    reads.pop_front();
    pacer.on_end(read, paced.time = end);
    paced.mean_latency += (end - read.ticket.started) / kReads;
  }
  return paced;
}

TEST(Pacer, FillsADeviceWithoutALongQueue) {
  for (const char* name : {"ssd", "cloud", "remote", "hdd"}) {
    const DeviceModel model = parse_device(name);
    const Paced paced = fetch_scattered(model);
    EXPECT_LT(paced.time, fetch_scattered(model, 1024).time * 5 / 4) << name;
    EXPECT_LT(paced.mean_latency, 2 * fetch_scattered(model, 1).mean_latency + kDelayWhenAlone) << name;
  }
}

}  // namespace
}  // namespace pagecast::advisor
