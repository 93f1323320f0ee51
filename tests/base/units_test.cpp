#include "base/units.hpp"

#include <gtest/gtest.h>

#include "common/error.hpp"
#include "common/histogram.hpp"
#include "report/table.hpp"

namespace pagecast {
namespace {

TEST(Sizes, AreReadAsPeopleWriteThem) {
  EXPECT_EQ(parse_size("4096"), 4096);
  EXPECT_EQ(parse_size("16KiB"), 16 * kKiB);
  EXPECT_EQ(parse_size("1G"), kGiB);
  EXPECT_EQ(parse_size(" 64 mb "), 64 * kMiB);
  EXPECT_EQ(parse_size("1.5g"), 1536 * kMiB);
  EXPECT_EQ(parse_size("512B"), 512);
}

TEST(Sizes, RefuseWhatIsNotOne) {
  for (const char* text : {"", "G", "-1", "4k5", "1.5", "1e3", "nan", "inf", "12 parsecs", "99999999P"}) {
    EXPECT_THROW(parse_size(text), UsageError) << text;
  }
}

TEST(Formatting, KeepsThreeDigits) {
  EXPECT_EQ(format_size(1023), "1023 B");
  EXPECT_EQ(format_size(1536 * kMiB), "1.50 GiB");
  EXPECT_EQ(format_duration(12'345), "12.3 us");
  EXPECT_EQ(format_count(1'234'567), "1,234,567");
  EXPECT_EQ(format_count(123), "123");
  EXPECT_EQ(format_share(1, 8), "12.5%");
  EXPECT_EQ(format_share(0, 0), "-");
}

TEST(Table, AlignsColumnsAndDisarmsControlCharacters) {
  Table table({"name", "n"});
  table.add({"é\033[2J", "100"});
  EXPECT_EQ(table.render(), "name     n\né?[2J  100\n");
}

TEST(Histogram, QuantilesAreWithinSevenPercent) {
  for (Nanos time = 1; time < 60 * kSecond; time += time / 7 + 1) {
    Histogram histogram;
    histogram.record(time);
    EXPECT_NEAR(ratio(histogram.quantile(0.5), time), 1.0, 0.07) << time;
  }
}

TEST(Histogram, FindsTheTail) {
  Histogram histogram;
  histogram.add(Histogram::bucket_of(10), 98);
  Histogram slow;
  slow.add(Histogram::bucket_of(15), 2);
  histogram.merge(slow);
  EXPECT_EQ(histogram.count(), 100);
  EXPECT_EQ(histogram.quantile(0.9), 10);
  EXPECT_EQ(histogram.quantile(0.99), 15);
}

}  // namespace
}  // namespace pagecast
