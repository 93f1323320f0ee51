#include "cache/session/scan_merger.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace pagecast::test {
namespace {

using protocol::Note;

TEST(ScanMerger, JoinsALongScanAndFillsItsGapsButNotItsJumps) {
  ScanMerger merger;
  std::vector<uint64_t> pages;
  size_t notes = 0;
  const auto take = [&](const Note& note) {
    ++notes;
    for (uint64_t i = 0; i < note.count; ++i) pages.push_back(note.first + i);
  };
  for (uint64_t page = 0; page < 2000; ++page) merger.add({.first = page, .count = 1}, true, take);
  merger.add({.flags = Note::after_gap, .first = 3000, .count = 1}, true, take);
  merger.add({.first = 4000, .count = 1}, true, take);
  merger.flush(take);
  ASSERT_EQ(pages.size(), 3002);
  for (uint64_t page = 0; page <= 3000; ++page) ASSERT_EQ(pages[page], page);
  EXPECT_EQ(pages.back(), 4000);
  EXPECT_LT(notes, 512 + 100);
}

}  // namespace
}  // namespace pagecast::test
