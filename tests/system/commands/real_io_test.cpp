#include <nlohmann/json.hpp>

#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using nlohmann::json;
using testing::HasSubstr;

class RealIo : public Rig {
 protected:
  json replay(const std::string& trace, const std::vector<std::string>& flags,
              const std::string& input = "") const {
    std::vector<std::string> arguments = {"replay", trace,          "--io",  "kernel,cache",
                                          "--dir",  files().path(), "--json"};
    arguments.insert(arguments.end(), flags.begin(), flags.end());
    const Finished finished = run_pagecast(arguments, input);
    EXPECT_EQ(finished.status, 0) << finished.err;
    return json::parse(finished.out);
  }
};

TEST_F(RealIo, ATerabyteOfAddressesNeedsOnlyItsFootprintAndTouchesNoOtherFile) {
  write_text(files() / "data", "precious");
  const json report = replay("-", {}, "2147483649 16 0 0\n7 2 0 1\n2147483656 1 0 2\n");
  EXPECT_EQ(report["trace"]["footprint"], 5 * kPage);
  for (const json& side : report["results"]) EXPECT_EQ(side["bytes_checked"], 19 * 512);
  EXPECT_EQ(report["results"][1]["misses"], 5);
  EXPECT_EQ(report["results"][1]["hits"], 1);
  EXPECT_EQ(read_text(files() / "data"), "precious");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(files().path()), {}), 1);
}

TEST_F(RealIo, HintsTurnMissesIntoHits) {
  std::string trace;
  for (const Range& range : shuffled(4000)) trace += std::to_string(range.offset) + '\n';
  const json plain = replay("-", {"--cache-size", "4MiB"}, trace)["results"][1];
  const json hinted = replay("-", {"--cache-size", "4MiB", "--hints"}, trace)["results"][1];
  EXPECT_GT(plain["misses"], 3900);
  EXPECT_LT(hinted["misses"], 20);
  EXPECT_GE(hinted["device_bytes"], 4000 * kPage);
  EXPECT_LE(hinted["device_bytes"], 4100 * kPage);
}

TEST_F(RealIo, TheKernelAlsoRunsWithoutReadahead) {
  std::string scan;
  for (uint64_t page = 0; page < 2000; ++page) scan += std::to_string(page * kPage) + '\n';
  const json sides = replay("-", {}, scan)["results"];
  const json& bare = sides.at(2);
  EXPECT_EQ(bare["io"], "kernel-no-readahead");
  EXPECT_EQ(bare["bytes_checked"], sides.at(0)["bytes_checked"]);
  EXPECT_GE(bare["device_bytes"], 2000 * kPage);
  EXPECT_GT(bare["stalled_requests"], sides.at(0)["stalled_requests"]);
}

TEST_F(RealIo, PrintsEachSideInATable) {
  const Finished finished =
      run_pagecast({"replay", "-", "--io", "kernel,cache", "--dir", files() / "new"}, "1\n2\n1\n");
  EXPECT_THAT(finished.out, testing::AllOf(HasSubstr("3 reads over 8.00 KiB"), HasSubstr("\nkernel "),
                                           HasSubstr("\ncache "), HasSubstr("\nkernel-no-readahead ")));
}

TEST_F(RealIo, BrokenInputIsNamedByLine) {
  const Finished finished =
      run_pagecast({"replay", "-", "--io", "cache", "--dir", files().path()}, "8 8 0 0\n8 x 0 1\n");
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("standard input:2: "));
}

TEST_F(RealIo, ThePublicP3TraceIsServedInFullWithEveryByteRight) {
  const auto trace = public_trace("P3.lis.zst");
  if (!trace) GTEST_SKIP() << "P3.lis.zst is not here (set PAGECAST_TRACES)";
  const json cache = replay(*trace, {"--hints"})["results"][1];
  EXPECT_EQ(cache["hits"].get<uint64_t>() + cache["misses"].get<uint64_t>(), 611'918);
  EXPECT_EQ(cache["kernel_reads"], 0);
}

}  // namespace
}  // namespace pagecast::test
