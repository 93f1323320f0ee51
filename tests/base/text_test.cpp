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

TEST(Text, NamesLoseTheirControlsAndKeepTheirLetters) {
  EXPECT_EQ(printable("a\033[2J\x7f\n"), "a?[2J??");
  EXPECT_EQ(printable("a\n\r", "\n"), "a\n?");
  // In UTF-8, alone, and in a longer form than is valid.
  EXPECT_EQ(printable("\xc2\x9b|\x9b|\xe0\x82\x9b"), "?|?|\xe0??");
  EXPECT_EQ(printable("Û ě € 😛 ©"), "Û ě € 😛 ©");
  EXPECT_EQ(with_controls_escaped("\"x\xc2\x9b©\""), "\"x\\u009b©\"");
}

}  // namespace
}  // namespace pagecast
