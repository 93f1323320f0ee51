#include "gauges/residency.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>

#include "base/files.hpp"
#include "base/process.hpp"

namespace pagecast {
namespace {

TEST(Residency, NoticesSoonThatAColdFileHasBecomeWarm) {
  const uint32_t shift = machine_page_shift();
  const uint64_t size = uint64_t{1} << shift;
  const UniqueFd file = open_file(PAGECAST_BUILD_DIR, O_TMPFILE | O_RDWR);
  ASSERT_EQ(ftruncate(file.get(), static_cast<off_t>(size)), 0);
  Residency residency;
  const auto is_held = [&]() -> bool { return residency.find(file.get(), size, {0, 1}, shift).at(0); };
  for (int i = 0; i < 5000; ++i) ASSERT_FALSE(is_held());

  write_all(file.get(), std::string(size, 'x'), "the file");
  int late = 0;
  while (!is_held()) ASSERT_LT(++late, 16);
  for (int i = 0; i < 5000; ++i) ASSERT_TRUE(is_held());
}

}  // namespace
}  // namespace pagecast
