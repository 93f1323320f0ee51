#include "replay/conclusion.hpp"

#include "replay/report.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// The seconds that are waited with one size of cache.
struct Waits {
  Nanos with_readahead = 0;
  Nanos without = 0;
  Nanos pagecast = 0;
  Nanos hinted = 0;
};

/// The sizes are 1 MiB, 2 MiB and so on, and the trace has 10 MiB. With more than those, Linux waits 5 s.
std::string conclusion_for(const std::vector<Waits>& sizes, size_t enough_mib) {
  Simulation simulation{.trace = {.unique_pages = 2560}};
  const Waits last = enough_mib <= sizes.size() ? sizes[enough_mib - 1] : Waits{5, 5};
  simulation.enough_memory = {static_cast<uint32_t>(256 * enough_mib),
                              std::min(last.with_readahead, last.without) * kSecond};
  uint32_t pages = 0;
  for (const Waits& waits : sizes) {
    pages += 256;
    const auto add = [&](RunResult run, Nanos seconds) {
      run.cache_pages = pages;
      run.counts.waiting = seconds * kSecond;
      simulation.runs.push_back(run);
    };
    add({.policy = {kLinux, "readahead"}, .readahead = 4096}, waits.with_readahead);
    add({.policy = {kLinux, "none"}, .readahead = 0}, waits.without);
    add({}, waits.pagecast);
    add({.policy = {"auto", "hints"}, .hints = true}, waits.hinted);
  }
  return conclusion(simulation);
}

TEST(Conclusion, NamesTheSizeThatIsEnoughAndComparesWithTheBetterLinux) {
  EXPECT_EQ(conclusion_for({{50, 40, 20, 4}, {20, 30, 18, 4}, {20, 30, 18, 4}}, 2),
            "Memory beyond 2.00 MiB does not pay: Linux would wait 20.0 s with that much, and 40.0 s with "
            "1.00 MiB. "
            "Against Linux at its better readahead setting, pagecast would wait 10% to 50% less, and "
            "80% to 90% less with hints. It is worth a trial, most of all with 1.00 MiB: --io kernel,cache "
            "measures it with real reads.");
}

TEST(Conclusion, StatesLossesAndAdvisesAgainstWhatWouldNotPay) {
  EXPECT_THAT(conclusion_for({{50, 50, 55, 10}, {20, 20, 19, 10}}, 10),
              AllOf(HasSubstr("pays until all 10.0 MiB"), HasSubstr("between 10% more and 5% less"),
                    HasSubstr("only if the program can tell it")));
  EXPECT_THAT(conclusion_for({{10, 20, 12, 10}}, 1),
              AllOf(HasSubstr("wait 20% more, and just as long with hints"), HasSubstr("not worth using")));
  EXPECT_THAT(conclusion_for({{40, 10, 10, 10}}, 1), HasSubstr("Turn readahead off"));
  EXPECT_THAT(conclusion_for({{0, 0, 0, 0}}, 1), HasSubstr("No read waits"));
}

TEST(EnoughMemory, IsFoundBetweenAndBeyondTheSizesThatWereAskedFor) {
  // A loop over 700 pages, and then a scan.
  std::vector<PageId> pages(10'000);
  for (PageId i = 0; i < pages.size(); ++i) pages[i] = i < 7000 ? i % 700 : i - 6000;
  const auto enough = [&](const std::vector<CacheSize>& sizes) {
    ListedTrace trace(requests_for(pages));
    return simulate(trace, {.sizes = sizes, .evict = {kLinux}, .readahead = 0})
        .enough_memory.value_or(EnoughMemory())
        .pages;
  };
  EXPECT_THAT(enough({{10}}), AllOf(testing::Ge(700), testing::Le(840)));
  EXPECT_THAT(enough({{1}, {1'000'000}}), AllOf(testing::Ge(700), testing::Le(840)));
  EXPECT_EQ(enough({{2000}}), 2000);
  EXPECT_EQ(enough({{1'000'000}}), 3700);
}

TEST(Report, ShowsAGapOnlyWithoutPrefetchAndHasItsConclusionOnThePage) {
  ListedTrace trace(random_requests(5000, 1000, 1));
  const Simulation simulation = simulate(trace, {.sample = true, .sizes = {{100}}});
  const TextRows rows = result_rows(simulation).rows;
  ASSERT_EQ(rows[0].back(), "gap closed");
  for (const auto& row : std::span(rows).subspan(1))
    EXPECT_EQ(row.back().empty(), row[1] != "none") << row[0];
  ASSERT_THAT(conclusion(simulation), HasSubstr("pagecast would wait"));
  EXPECT_THAT(simulation_html(simulation, ""),
              AllOf(HasSubstr(conclusion(simulation)), HasSubstr("Waiting time")));
}

}  // namespace
}  // namespace pagecast::test
