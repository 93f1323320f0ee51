#include "capture/names.hpp"

#include <gtest/gtest.h>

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

}  // namespace
}  // namespace pagecast
