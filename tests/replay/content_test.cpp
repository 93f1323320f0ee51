#include "replay/real_io/content.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace pagecast {
namespace {

TEST(Content, NoticesAnyWrongByteAtAnyAlignment) {
  const Content content(3);
  for (uint64_t offset = 4090; offset < 4100; ++offset) {
    std::vector<std::byte> bytes(150);
    content.fill(bytes, offset);
    ASSERT_TRUE(content.matches(bytes, offset));
    EXPECT_FALSE(content.matches(bytes, offset + 4096));
    EXPECT_FALSE(Content(4).matches(bytes, offset));
    for (std::byte& byte : bytes) {
      byte ^= std::byte{1};
      ASSERT_FALSE(content.matches(bytes, offset));
      byte ^= std::byte{1};
    }
  }
}

}  // namespace
}  // namespace pagecast
