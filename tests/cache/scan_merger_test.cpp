#include "cache/session/scan_merger.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace pagecast::test {
namespace {

using protocol::AccessEvent;

TEST(ScanMerger, JoinsALongScanAndFillsItsGapsButNotItsJumps) {
  ScanMerger merger;
  std::vector<uint64_t> pages;
  size_t events = 0;
  const auto take = [&](const AccessEvent& event) {
    ++events;
    for (uint64_t i = 0; i < event.count; ++i) pages.push_back(event.first + i);
  };
  for (uint64_t page = 0; page < 2000; ++page) merger.add({.first = page, .count = 1}, true, take);
  merger.add({.flags = AccessEvent::after_gap, .first = 3000, .count = 1}, true, take);
  merger.add({.first = 4000, .count = 1}, true, take);
  merger.flush(take);
  ASSERT_EQ(pages.size(), 3002);
  for (uint64_t page = 0; page <= 3000; ++page) ASSERT_EQ(pages[page], page);
  EXPECT_EQ(pages.back(), 4000);
  // 511 come before the scan counts as long, 46 have 32 pages each, 17 span the gap, and two end the list.
  EXPECT_EQ(events, 511 + 46 + 17 + 2);
}

}  // namespace
}  // namespace pagecast::test
