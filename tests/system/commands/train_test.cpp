#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "base/files.hpp"
#include "base/text.hpp"
#include "support/programs.hpp"

namespace pagecast::test {
namespace {

using nlohmann::json;
using testing::HasSubstr;

json json_of(std::vector<std::string> arguments) {
  arguments.emplace_back("--json");
  const Finished finished = run_pagecast(arguments);
  EXPECT_EQ(finished.status, 0) << finished.err;
  return json::parse(finished.out);
}

class Train : public testing::Test {
 protected:
  void SetUp() override {
    // Round five pages, by deltas of which two in five are 1.
    std::string pages;
    for (int pass = 0; pass < 600; ++pass) pages += "10\n11\n12\n40\n20\n";
    write_text(trace, pages);
  }

  static void expect_failure(int status, const std::vector<std::string>& arguments,
                             const std::string& message) {
    const Finished finished = run_pagecast(arguments);
    EXPECT_EQ(finished.status, status);
    EXPECT_THAT(finished.err, HasSubstr(message));
  }

  ScratchDirectory folder{std::filesystem::temp_directory_path()};
  std::string trace = folder / "trace.txt";
  std::string model = folder / "model";
};

TEST_F(Train, ReportsAccuracyBesideTheBaselineAndSavesAModelThatReplayUses) {
  const json report = json_of({"train", trace, "--model", "lstm", "--window", "8", "-o", model});
  EXPECT_EQ(report["trained_on"], 2700);
  EXPECT_EQ(report["tested_on"], 300);
  for (const char* steps : {"10", "20", "30"}) {
    EXPECT_NEAR(report["accuracy"][steps], 1, 1e-9);
    EXPECT_NEAR(report["baseline_accuracy"][steps], 0.4, 1e-9);
  }
  const json replay = json_of({"replay", trace, "--skip", "90%", "--cache-pages", "4", "--evict",
                               "lru,opt,mustache:lstm", "--model-file", model});
  EXPECT_EQ(replay["trace"]["accesses"], 300);
  EXPECT_EQ(replay["results"][0]["misses"], 300);
  EXPECT_EQ(replay["results"][2]["misses"], replay["results"][1]["misses"]);
}

TEST_F(Train, LearnsNothingFromTheLastTenth) {
  std::string pages = *read_text(trace);
  for (int pass = 0; pass < 111; ++pass) pages += "100\n200\n400\n";
  write_text(trace, pages);
  EXPECT_LT(json_of({"train", trace, "--model", "markov"})["accuracy"]["10"], 0.01);
}

TEST_F(Train, NamesWhatIsWrong) {
  expect_failure(2, {"train", trace, "--model", "ffm"}, "cannot be trained ahead of time");
  expect_failure(2, {"train", trace, "-o", trace}, "is also the input");
  write_text(folder / "short.txt", "1\n2\n");
  expect_failure(1, {"train", folder / "short.txt", "-o", model}, "needs at least 300");
  EXPECT_FALSE(std::filesystem::exists(model));

  json_of({"train", trace, "--model", "lz", "-o", model});
  const auto replay = [&](const std::string& evict, const std::string& file,
                          const std::string& page_size = "4096") {
    return std::vector<std::string>{"replay",       trace, "--evict",     evict,
                                    "--model-file", file,  "--page-size", page_size};
  };
  expect_failure(2, replay("mustache:lstm", model), "holds lz/pages, which no policy here uses");
  expect_failure(2, replay("mustache:lz", model, "8192"), "trained on pages of 4.00 KiB");
  expect_failure(1, replay("mustache:lz", trace), "is not a pagecast model file");
  std::string bytes = *read_text(model);
  write_text(model, bytes.substr(0, bytes.size() - 1));
  expect_failure(1, replay("mustache:lz", model), "is damaged");
  bytes[8] = 2;
  write_text(model, bytes);
  expect_failure(1, replay("mustache:lz", model), "version 2");
}

TEST(PublicTraces, GiveMustachesReferenceCountsAndALearnedGainOfEighteenPercent) {
  const ScratchDirectory folder(std::filesystem::temp_directory_path());
  double gain = 0;
  for (const auto& [name, lru, perfect] :
       {std::tuple("gcc.trace.gz", 14'989, 12'695), {"bzip.trace.gz", 1'792, 1'362}}) {
    const auto path = public_trace(name);
    if (!path) GTEST_SKIP() << name << " is not here (set PAGECAST_TRACES)";
    json_of({"train", *path, "--model", "markov", "-o", folder / "model"});
    const json results =
        json_of({"replay", *path, "--skip", "90%", "--cache-pages", "10", "--futures", "32", "--evict",
                 "lru,mustache:perfect,mustache:markov", "--model-file", folder / "model"})["results"];
    EXPECT_EQ(results[0]["misses"], lru);
    EXPECT_EQ(results[1]["misses"], perfect);
    gain += (1 - results[2]["misses"].get<double>() / lru) / 2;
  }
  EXPECT_GE(gain, 0.18);
}

TEST(PublicTraces, GiveTheReferenceCountsForLruWithNext) {
  const auto table = public_trace("prefetch.tsv");
  if (!table) GTEST_SKIP() << "prefetch.tsv is not here (set PAGECAST_TRACES)";
  const auto rows = split(trim(*read_text(*table)), '\n');
  ASSERT_GT(rows.size(), 1);
  for (const std::string& row : std::span(rows).subspan(1)) {
    const auto cells = split(row, '\t');
    auto arguments = split(cells[1], ' ');
    arguments.insert(arguments.begin(), {"replay", public_trace(cells[0]).value(), "--cache-pages", cells[2],
                                         "--evict", "lru", "--prefetch", "next"});
    const json result = json_of(arguments)["results"][0];
    EXPECT_EQ(result["misses"], std::stoull(cells[4])) << row;
    EXPECT_EQ(result["fetched"], std::stoull(cells[5])) << row;
  }
}

}  // namespace
}  // namespace pagecast::test
