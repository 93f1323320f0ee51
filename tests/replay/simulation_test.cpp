#include <list>

#include "base/units.hpp"
#include "common/error.hpp"
#include "replay/report.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;
using testing::Not;

TEST(Simulation, GivesTheTextbookCounts) {
  const auto belady = requests_for({1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5});
  EXPECT_EQ(simulate_one(belady, 3, "fifo").counts.misses, 9);
  EXPECT_EQ(simulate_one(belady, 4, "fifo").counts.misses, 10);
  EXPECT_EQ(simulate_one(belady, 3, "lru").counts.misses, 10);
  EXPECT_EQ(simulate_one(belady, 3, "opt").counts.misses, 7);
  // 1 is hit and gets a second chance, so 2 leaves.
  EXPECT_EQ(simulate_one(requests_for({1, 2, 3, 1, 4, 1, 2}), 3, "clock").counts.misses, 5);
  // With no discard to evict, 4 empties the cache.
  EXPECT_EQ(simulate_one(requests_for({1, 2, 3, 4, 2, 3}, {0, 0, 0, 0, 0, 0}), 3, "discard-flush", "trace")
                .counts.misses,
            6);
  // A discard leaves at once, though there is room.
  EXPECT_EQ(simulate_one(requests_for({1, 1, 1}, {1, 0, 0}), 3, "mark0", "trace").counts.misses, 2);
}

TEST(Simulation, FrequencyAwareEvictorsKeepAHotSetThroughScans) {
  std::vector<PageId> pages;
  for (PageId round = 0; round < 10; ++round) {
    for (PageId i = 0; i < 400; ++i) pages.push_back(i % 50);
    for (PageId i = 0; i < 150; ++i) pages.push_back(1000 * (round + 1) + i);
  }
  EXPECT_EQ(simulate_one(requests_for(pages), 100, "lru").counts.misses, 2000);
  for (const char* evict : {"arc", "mq", "lirs", "s3fifo"})
    EXPECT_EQ(simulate_one(requests_for(pages), 100, evict).counts.misses, 1550) << evict;
}

TEST(Simulation, ALargeLruAgreesWithAPlainOne) {
  constexpr uint32_t kPages = 10'000;
  const auto requests = random_requests(300'000, 30'000, 1);
  std::list<PageId> order;
  std::vector<std::optional<std::list<PageId>::iterator>> places(30'000);
  uint64_t misses = 0;
  for (const Request& request : requests) {
    places[request.offset] ? static_cast<void>(order.erase(*places[request.offset]))
                           : static_cast<void>(++misses);
    places[request.offset] = order.insert(order.end(), request.offset);
    if (order.size() > kPages) places[order.front()].reset(), order.pop_front();
  }
  EXPECT_EQ(simulate_one(requests, kPages, "lru").counts.misses, misses);
}

TEST(Simulation, CountsStallsWriteBacksAndPrefetches) {
  const std::vector<Request> requests = {{.offset = 4095, .length = 4098, .write = true},
                                         {.offset = 8192, .length = 1},
                                         {.lost = 9},
                                         {.offset = 8192, .length = 1, .volume = 1},
                                         {.offset = 0, .length = 0},
                                         {.offset = 3 * 4096, .length = 1}};
  ListedTrace trace(requests);
  const Simulation simulation =
      simulate(trace, {.sizes = {{2}}, .evict = {"lru"}, .prefetch = {"none", "next"}});
  EXPECT_THAT(simulation.trace, testing::FieldsAre(5, 6, 5, 1, 9));
  EXPECT_THAT(simulation.runs[0].counts, testing::FieldsAre(5, 3, 0, 0, 3, 0, 0, 0, 0));
  EXPECT_THAT(simulation.runs[1].counts, testing::FieldsAre(3, 3, 5, 2, 3, 0, 0, 0, 0));
  EXPECT_EQ(simulate_all(requests, {.reads_only = true, .sizes = {{2}}, .evict = {"lru"}})[0].counts.misses,
            3);
}

TEST(Simulation, StreamingAndKeepingTheTraceAgree) {
  const auto requests = random_requests(100'000, 3000, 2);
  const auto streamed = simulate_all(requests, {.sizes = {{50}, {500}}, .evict = {"mark"}});
  const auto kept = simulate_all(requests, {.sizes = {{50}, {500}}, .evict = {"mark", "opt"}});
  EXPECT_EQ(streamed[1].counts.misses, kept[2].counts.misses);
  EXPECT_EQ(streamed[1].timeline.misses, kept[2].timeline.misses);
  EXPECT_FALSE(streamed[1].gap_closed);
  EXPECT_EQ(kept[3].gap_closed, 1);
  EXPECT_NE(simulate_one(requests, 500, "mark", "", 2).counts.misses, kept[2].counts.misses);
}

TEST(Simulation, AHugeCacheCostsOnlyTheFootprint) {
  EXPECT_EQ(simulate_one(requests_for({1, 2, 1}), 1 << 30, "s3fifo").counts.misses, 2);
}

TEST(Simulation, HintsLetAutoPrefetchEverything) {
  EXPECT_LE(simulate_all(random_requests(100'000, 50'000, 3),
                         {.hints = true, .sizes = {{500}}, .prefetch = {"auto"}})[0]
                .counts.misses,
            1);
}

TEST(Predictions, ErrorsAreCountedAsThePapersDefineThem) {
  // True next uses: 3 5 7 6 7 7. With k = 2, OPT evicts the 1 at time 3 and one of the last at time 6.
  const std::vector<PageId> pages = {1, 2, 1, 3, 2, 3};
  EXPECT_EQ(
      simulate_one(requests_for(pages, {4, 2, Request::kNeverAgain, 6, 9, 7}), 2, "blind-oracle", "trace")
          .errors.e,
      1 + 3 + 2);
  // The phases are 1 2 1 | 3 2 3. Only the 2 at time 2 and the 1 at time 3 count.
  const auto wrong = requests_for(pages, {1, 1, 0, 1, 1, 1});
  EXPECT_THAT(simulate_one(wrong, 2, "mark-predict", "trace").errors, testing::FieldsAre(std::nullopt, 1, 1));
  EXPECT_THAT(simulate_one(wrong, 2, "mark0", "trace").errors, testing::FieldsAre(std::nullopt, 1, 5));
}

TEST(Predictions, NoiseHasTheGivenRateAndWidth) {
  std::vector<PageId> loop(50'000);
  for (size_t i = 0; i < loop.size(); ++i) loop[i] = i % 100;
  // Uniform over -10 to 10, the mean distance is 110/21.
  EXPECT_NEAR(*simulate_one(requests_for(loop), 10, "guard", "noisy:0.4,20").errors.e / 50'000,
              0.4 * 110 / 21, 0.05);
  const PredictionErrors all = simulate_one(requests_for(loop), 50, "mark0", "flip:1,1").errors;
  const PredictionErrors some = simulate_one(requests_for(loop), 50, "mark0", "flip:0.25,0").errors;
  EXPECT_EQ(*all.eta0 + *all.eta1, 50'000);
  EXPECT_NEAR(ratio(*some.eta0, *all.eta0), 0.25, 0.01);
  EXPECT_EQ(some.eta1, 0);
}

TEST(Predictions, OfTheWrongKindOrFormAreRefused) {
  EXPECT_THROW(simulate_one(requests_for({1, 2}), 1, "guard", "flip:0,0"), UsageError);
  EXPECT_THROW(simulate_one(requests_for({1, 2}, {0, 1}), 1, "guard", "trace"), UsageError);
  for (const char* text : {"", "noisy", "noisy:0.5", "noisy:2,1", "noisy:0.5,1.5", "flip:0,x", "perfect,"}) {
    EXPECT_THROW(parse_prediction_sources(text), UsageError) << text;
  }
  for (const char* evict :
       {"combined:lru", "combined:lru+opt", "combined:lru+combined", "combined:lru+x", "lru:2"}) {
    EXPECT_THROW(check_policies({.evict = {evict}}), UsageError) << evict;
  }
}

TEST(Html, HasEveryChartLoadsNothingAndKeepsNamesAsText) {
  ListedTrace trace(random_requests(5000, 100, 1));
  Simulation simulation = simulate(trace, {.sample = true,
                                           .evict = {"lru", "guard", "mark0"},
                                           .predictions = parse_prediction_sources("noisy:0/1,50")});
  simulation.info.warnings = {"<img src=x>"};
  const std::string page = simulation_html(simulation, "<script>alert(1)</script>");
  for (const char* heading : {"Miss-ratio curves", "Hit ratio over time", "Address by time",
                              "Cost against prediction error", "Cost against wrong bits"}) {
    EXPECT_THAT(page, HasSubstr(heading));
  }
  for (const char* banned : {"<script", "<img", "http:", "https:", "nan", "inf"})
    EXPECT_THAT(page, Not(HasSubstr(banned)));
  ListedTrace tiny(requests_for({7}));
  EXPECT_THAT(simulation_html(simulate(tiny, {.sample = true}), ""), Not(HasSubstr("nan")));
}

}  // namespace
}  // namespace pagecast::test
