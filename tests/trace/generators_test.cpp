#include "trace/generators.hpp"

#include <cmath>
#include <map>
#include <set>

#include "base/text.hpp"
#include "base/units.hpp"
#include "trace/reading.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;

std::vector<PageId> pages_of(const std::string& kind, const GeneratorOptions& options) {
  std::vector<PageId> pages;
  for (const Request& request : read_whole(*generate(kind, options)).requests)
    pages.push_back(request.offset);
  return pages;
}

TEST(Generators, MakeThePlainPatterns) {
  EXPECT_THAT(pages_of("loop", {.length = 5, .pages = 3}), ElementsAre(0, 1, 2, 0, 1));
  EXPECT_THAT(pages_of("scan", {.length = 4, .pages = 3}), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(pages_of("stride", {.length = 5, .pages = 10, .stride = 3}), ElementsAre(0, 3, 6, 9, 2));
}

TEST(Generators, AreFixedByTheirSeed) {
  for (const char* kind :
       {"local-set", "zipf", "uniform", "markov", "random-adversary", "block-adversary", "round-adversary"}) {
    const auto pages = [&](uint64_t seed) {
      return pages_of(kind, {.length = 2000, .cache_pages = 8, .seed = seed});
    };
    EXPECT_EQ(pages(1), pages(1)) << kind;
    EXPECT_NE(pages(1), pages(2)) << kind;
  }
}

TEST(Generators, LocalSetStartsWithItsSetAndLeavesItAtTheGivenRate) {
  const auto pages =
      pages_of("local-set", {.length = 20'000, .pages = uint64_t{1} << 40, .cache_pages = 3, .epsilon = 0.7});
  EXPECT_THAT(std::span(pages).first(3), ElementsAre(1, 2, 3));
  EXPECT_NEAR(ratio(std::set(pages.begin(), pages.end()).size(), pages.size()), 0.3, 0.01);
  const auto few = pages_of("local-set", {.length = 1000, .pages = 4, .cache_pages = 3, .epsilon = 0});
  EXPECT_THAT(std::set(few.begin(), few.end()), ElementsAre(1, 2, 3, 4));
  EXPECT_THROW(generate("local-set", {.pages = 3, .cache_pages = 3}), UsageError);
}

TEST(Generators, ZipfFollowsItsLaw) {
  for (const double alpha : {0.0, 0.7, 1.0, 2.0}) {
    std::map<PageId, double> counts;
    for (const PageId page : pages_of("zipf", {.length = 200'000, .pages = 20, .alpha = alpha}))
      ++counts[page];
    std::multiset<double, std::greater<>> ranked;
    double sum = 0;
    for (const auto& [page, count] : counts)
      ranked.insert(count), sum += std::pow(static_cast<double>(page + 1), -alpha);
    ASSERT_EQ(ranked.size(), 20);
    double rank = 0;
    for (const double count : ranked)
      EXPECT_NEAR(count / 200'000, std::pow(++rank, -alpha) / sum, 0.004) << alpha;
  }
}

TEST(Generators, MarkovGivesEachPageItsOwnFewSuccessors) {
  const auto pages = pages_of("markov", {.length = 50'000, .pages = 100, .fanout = 3});
  std::map<PageId, std::set<PageId>> successors;
  for (size_t i = 1; i < pages.size(); ++i) successors[pages[i - 1]].insert(pages[i]);
  EXPECT_EQ(successors.size(), 94);
  size_t with_all_three = 0;
  for (const auto& [page, next] : successors) {
    EXPECT_LE(next.size(), 3);
    with_all_three += next.size() == 3 ? 1 : 0;
  }
  EXPECT_GE(with_all_three, 85);
}

}  // namespace
}  // namespace pagecast::test
