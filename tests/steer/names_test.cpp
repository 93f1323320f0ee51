#include "capture/names.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>

namespace pagecast {
namespace {

void name(Names& names, uint32_t number, uint64_t inode) {
  static pagecast_file_name record{};
  const std::string text = std::to_string(inode);
  record.file = number;
  record.inode = inode;
  record.size = static_cast<uint32_t>(text.size() + 1);
  std::memcpy(record.names, text.c_str(), record.size);
  names.add(record);
}

TEST(Names, KeepsTheFirstVolumesAndTheLatestFilesOnly) {
  constexpr uint32_t kFiles = 5 * PAGECAST_NAME_WINDOW;
  std::vector<std::string> volumes;
  Names names(volumes, 2);
  for (uint32_t number = 1; number <= kFiles; ++number) name(names, number, number);
  EXPECT_EQ(volumes, (std::vector<std::string>{"/1", "/2"}));
  EXPECT_EQ(names.file(3), kNoVolume);
  EXPECT_EQ(names.find(2), nullptr);
  // The probes use a number for as long as their window lasts.
  const uint32_t oldest = kFiles - PAGECAST_NAME_WINDOW + 1;
  EXPECT_EQ(names.find(names.file(oldest))->path, '/' + std::to_string(oldest));

  name(names, kFiles + 1, kFiles);
  EXPECT_EQ(names.file(kFiles + 1), names.file(kFiles));
  name(names, kFiles + 2, 1);
  EXPECT_EQ(names.file(kFiles + 2), 0);
}

TEST(Names, AFileKeepsItsVolumeAndItsPathForAsLongAsTheCatalogHasRoom) {
  constexpr uint32_t kFiles = 4 * PAGECAST_NAME_WINDOW;
  constexpr uint64_t kLimit = uint64_t{kFiles} * 16;
  std::vector<std::string> volumes;
  Names names(volumes, 0);
  names.set_catalog_limit(kLimit);
  uint32_t number = 0;
  const auto pass = [&](uint32_t first_inode, uint32_t files) {
    std::vector<uint32_t> seen;
    for (uint32_t inode = first_inode; inode < first_inode + files; ++inode) {
      name(names, ++number, inode);
      seen.push_back(names.file(number));
    }
    return seen;
  };
  const std::vector<uint32_t> first = pass(0, kFiles);
  EXPECT_EQ(names.find(first[7]), nullptr);
  EXPECT_EQ(names.path(first[7]), "/7");
  const uint32_t held = names.catalog().size();
  EXPECT_GT(held, kFiles / 2);
  EXPECT_LT(names.catalog().bytes(), kLimit + kLimit / 100);
  EXPECT_TRUE(names.catalog().overflows());
  EXPECT_EQ(std::ranges::mismatch(first, pass(0, kFiles)).in1 - first.begin(), held);

  // Files that are no longer used make way in the end.
  for (int round = 0; round < 8; ++round) pass(kFiles, kFiles);
  const std::vector<uint32_t> later = pass(kFiles, kFiles);
  EXPECT_GT(std::ranges::count_if(later, [&](uint32_t volume) { return !names.path(volume).empty(); }),
            kFiles / 2);
  EXPECT_NE(names.path(first[7]), "/7");
}

}  // namespace
}  // namespace pagecast
