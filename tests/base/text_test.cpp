#include "base/text.hpp"

#include <gmock/gmock.h>

namespace pagecast {
namespace {

using testing::ElementsAre;

TEST(Text, SplitKeepsEmptyPartsAndJoinUndoesIt) {
  EXPECT_THAT(split(",a,,b,", ','), ElementsAre("", "a", "", "b", ""));
  EXPECT_THAT(split("", ','), ElementsAre(""));
  EXPECT_THAT(split(std::string_view(), ','), ElementsAre(""));
  EXPECT_EQ(join(split(",a,,b,", ','), ","), ",a,,b,");
  EXPECT_EQ(join({}, ","), "");
}

TEST(Text, LowercaseChangesOnlyAsciiLetters) { EXPECT_EQ(lowercase("@AZ[ É 9"), "@az[ É 9"); }

}  // namespace
}  // namespace pagecast
