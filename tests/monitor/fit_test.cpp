#include "report/fit.hpp"

#include <gtest/gtest.h>

#include "report/words.hpp"

namespace pagecast::test {
namespace {

TEST(Fit, WrapsAtSpacesButNotBeforeAUnit) {
  EXPECT_EQ(wrapped("it read 1.50 GiB, and more", 16, "a: "), "a: it read\n   1.50 GiB, and\n   more\n");
  EXPECT_EQ(wrapped("an /overlong/word stays", 5), "an\n/overlong/word\nstays\n");
  EXPECT_EQ(wrapped("one line", kAnyWidth), "one line\n");
}

TEST(Fit, ShortensNamesAndThenLeavesOutWholeColumns) {
  const std::vector<Table::Row> rows = {{"file", "size", "latency"},
                                        {"/srv/database/tables/orders.db", "1.50 GiB", "35 us"}};
  EXPECT_EQ(fitted_table(rows, 1, 49),
            "file                                size  latency\n"
            "/srv/database/tables/orders.db  1.50 GiB    35 us\n");
  EXPECT_EQ(fitted_table(rows, 1, 42),
            "file                      size  latency\n"
            ".../tables/orders.db  1.50 GiB    35 us\n");
  EXPECT_EQ(fitted_table(rows, 1, 38),
            "file                      size\n"
            ".../tables/orders.db  1.50 GiB\n");
  EXPECT_EQ(fitted_table({{"f"}, {"ääääääää"}}, 1, 6), "f\n...äää\n");
  EXPECT_EQ(fitted_table({{"f"}, {"long name"}}, 1, 1), "f\n...\n");
}

TEST(Fit, LeavesNoHeaderWithoutARow) {
  const std::string text = "a\n\nheader\nrow\nrow\n";
  EXPECT_EQ(first_rows(text, 5), text);
  EXPECT_EQ(first_rows(text, 4), "a\n\nheader\nrow\n");
  EXPECT_EQ(first_rows(text, 3), "a\n");
  EXPECT_EQ(first_rows(text, 0), "");
}

TEST(Words, AgreeWithTheirCount) {
  EXPECT_EQ(counted(1, "file"), "1 file");
  EXPECT_EQ(counted(0, "file"), "0 files");
  EXPECT_EQ(counted(1200, "is", "are"), "1,200 are");
}

}  // namespace
}  // namespace pagecast::test
