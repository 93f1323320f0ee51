#include <nlohmann/json.hpp>

#include "base/memory_cap.hpp"
#include "base/text.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using nlohmann::json;
using testing::AllOf;
using testing::HasSubstr;

json replay(std::vector<std::string> arguments, const std::string& input = "") {
  arguments.insert(arguments.begin(), {"replay", "--json"});
  const Finished finished = run_pagecast(arguments, input);
  EXPECT_EQ(finished.status, 0) << finished.err;
  return json::parse(finished.out);
}

using Replay = Rig;

TEST_F(Replay, WithNoFlagsComparesAutoWithTheBaselinesAtSeveralSizes) {
  const Finished finished =
      run_pagecast({"replay", "-"}, run_pagecast({"generate", "zipf", "-n", "5000"}).out);
  EXPECT_THAT(finished.out,
              AllOf(HasSubstr("format pages"), HasSubstr("5,000 requests"), HasSubstr("\nauto "),
                    HasSubstr("\nlru "), HasSubstr("\nopt "), HasSubstr("gap closed")));
  EXPECT_EQ(finished.err, "");
}

TEST_F(Replay, ByDefaultLeadsWithLinuxAndEndsWithAConclusion) {
  const std::string trace = run_pagecast({"generate", "stride", "-n", "3000", "--stride", "50"}).out;
  const std::string text = run_pagecast({"replay", "-", "--device", "hdd", "--readahead", "1M"}, trace).out;
  EXPECT_THAT(text, testing::ContainsRegex("device: hdd.*readahead 1.00 MiB\n\nstalled reads .*\nlinux .*"
                                           "\ndevice bytes .*\nwaiting time .*\n\nMemory "));
  const json report = replay({"-", "--cache-pages", "500", "--device", "cloud,depth=7"}, trace);
  EXPECT_EQ(report["device"]["depth"], 7);
  EXPECT_EQ(report["device"]["latency_seconds"], 0.001);
  EXPECT_THAT(report["conclusion"].get<std::string>(), HasSubstr("with hints"));
  std::vector<std::string> names;
  for (const json& result : report["results"]) {
    names.push_back(result["evict"].get<std::string>() + ' ' + result["prefetch"].get<std::string>());
    EXPECT_EQ(result["device_bytes"], 4096 * result["fetched"].get<uint64_t>()) << names.back();
  }
  EXPECT_THAT(names,
              testing::ElementsAre("auto auto", "auto none", "lru none", "arc none", "lirs none",
                                   "s3fifo none", "opt none", "linux readahead", "linux none", "auto hints"));
}

TEST_F(Replay, PackedClosesGapsAndUsesTheMachinesPages) {
  const json trace = replay({"-", "--packed", "--page-size", "512", "--evict", "lru", "--cache-pages", "8"},
                            "offset,size\n0,512\n1048576,512\n")["trace"];
  EXPECT_EQ(trace["requests"], 2);
  EXPECT_EQ(trace["unique_pages"], 1);
}

TEST_F(Replay, ATraceTooLargeForItsCgroupIsRefusedAndNotKilled) {
  if (kSanitized) GTEST_SKIP() << "the sanitizer's own memory does not fit in the cgroup";
  std::optional<MemoryCap> cap;
  try {
    cap.emplace(64 * kMiB);
  } catch (const std::system_error& error) {
    GTEST_SKIP() << error.what();
  }
  std::string trace = "offset,size\n";
  for (int i = 0; i < 2000; ++i) trace += "0,16777216\n";
  const std::string errors = run_in_child([&] {
    cap->enter();
    return run_pagecast({"replay", "-", "--evict", "opt", "--cache-pages", "10"}, trace).err;
  });
  EXPECT_THAT(errors, testing::ContainsRegex("needs about 1[89]. MiB of memory, and [3-6].\\.. MiB is free"));
}

TEST_F(Replay, PrintsOneResultForEachCombinationAsJsonOrCsv) {
  const std::vector<std::string> flags = {"-",       "--cache-pages", "2,3",
                                          "--evict", "lru,guard",     "--predictions",
                                          "perfect", "--predictions", "noisy:1,4"};
  const json report = replay(flags, "1 2 3 1 2 3");
  EXPECT_EQ(report["trace"]["unique_pages"], 3);
  ASSERT_EQ(report["results"].size(), 6);
  for (const char* key : {"cache_pages", "misses", "stalled_requests", "fetched", "prefetched",
                          "prefetch_used", "writebacks"}) {
    EXPECT_TRUE(report["results"][0][key].is_number_unsigned()) << key;
  }
  EXPECT_EQ(report["results"][0]["prefetch"], "none");
  EXPECT_EQ(report["results"][1]["gap_closed"], 1.0);

  std::vector<std::string> as_csv = {"replay", "--csv"};
  as_csv.insert(as_csv.end(), flags.begin(), flags.end());
  EXPECT_THAT(
      split(run_pagecast(as_csv, "1 2 3 1 2 3").out, '\n'),
      AllOf(testing::SizeIs(8), testing::Contains(testing::StartsWith("guard,none,0,\"noisy:1,4\",2,"))));
}

TEST_F(Replay, GivesTheSameMissesAfterEveryConversion) {
  const std::string source = files() / "source.pclog";
  ASSERT_EQ(run_pagecast({"generate", "markov", "-n", "20000", "-N", "900", "-o", source}).status, 0);
  const json expected = replay({source, "--cache-pages", "100", "--evict", "lru,arc,opt"})["results"];
  for (const char* name : {"a.csv.zst", "a.iolog", "a.oracleGeneral.bin", "a.txt.gz", "a.anything"}) {
    ASSERT_EQ(run_pagecast({"convert", source, "-o", files() / name}).status, 0);
    EXPECT_EQ(replay({files() / name, "--cache-pages", "100", "--evict", "lru,arc,opt"})["results"], expected)
        << name;
  }
  const json oracle = replay({files() / "a.oracleGeneral.bin", "--cache-pages", "100", "--evict",
                              "blind-oracle", "--predictions", "trace"});
  EXPECT_EQ(oracle["results"][0]["e"], 0);
}

TEST_F(Replay, AFailedConversionLosesNothing) {
  write_text(files() / "in.csv", "offset\n1\nx\n");
  write_text(files() / "out", "precious");
  EXPECT_EQ(run_pagecast({"convert", files() / "in.csv", "-o", files() / "out"}).status, 1);
  EXPECT_EQ(read_text(files() / "out"), "precious");
  EXPECT_EQ(run_pagecast({"convert", files() / "in.csv", "-o", files() / "./in.csv"}).status, 2);
  EXPECT_EQ(run_pagecast({"replay", files() / "in.csv", "--html", files() / "in.csv"}).status, 2);
  EXPECT_THAT(run_pagecast({"generate", "scan", "-o", "/dev/full"}).err, HasSubstr("No space left"));
}

TEST_F(Replay, ReadsWhatFioRecordsAndWritesWhatFioReplays) {
  if (run({"fio", "--version"}).status != 0) GTEST_SKIP() << "fio is not installed";
  const Sample data = make_file(kMiB);
  const std::string log = files() / "fio.log";
  ASSERT_EQ(
      run({"fio", "--name=a", "--filename=" + data.path, "--rw=randread", "--bs=8k", "--write_iolog=" + log})
          .status,
      0);
  const json trace = replay({log, "--cache-pages", "8"})["trace"];
  EXPECT_EQ(trace["requests"], 128);
  EXPECT_EQ(trace["unique_pages"], 256);
  for (const char* format : {"fio", "fio3"}) {
    ASSERT_EQ(run_pagecast({"convert", log, "--to", format, "-o", files() / "ours"}).status, 0);
    const Finished again =
        run({"fio", "--name=b", "--read_iolog=" + files() / "ours", "--output-format=json"});
    EXPECT_EQ(json::parse(again.out)["jobs"][0]["read"]["io_bytes"], kMiB) << format;
  }
}

TEST_F(Replay, WrongUsageIsRefusedBeforeAnyReading) {
  for (const auto& [flag, value, message] :
       std::vector<std::array<std::string, 3>>{{"--evict", "lru,belady", "unknown evictor \"belady\""},
                                               {"--cache-size", "100", "use --cache-pages"},
                                               {"--cache-pages", "0", "--cache-pages"},
                                               {"--page-size", "1000", "power of two"},
                                               {"--predictions", "noisy:3,1", "from 0 to 1"},
                                               {"--device", "tape", "ssd, hdd, cloud"},
                                               {"--device", "latency=60", "60us"},
                                               {"--device", "ssd,depth=0", "from 1"},
                                               {"--think-time", "soon", "60us"},
                                               {"--readahead", "100", "less than one page"},
                                               {"--io", "cache", "--dir"}}) {
    const Finished finished = run_pagecast({"replay", files() / "absent", flag, value});
    EXPECT_EQ(finished.status, 2) << flag;
    EXPECT_THAT(finished.err, HasSubstr(message));
  }
  EXPECT_THAT(run_pagecast({"replay", files() / "absent"}).err, HasSubstr("absent: No such file"));
  EXPECT_THAT(run_pagecast({"serve", "--evict", "opt"}).err, HasSubstr("only in simulation"));
}

/// Checks the columns `evictors` of a table of results from other simulators.
void expect_table(const std::string& name, const std::vector<std::string>& evictors,
                  const std::vector<std::string>& flags, const std::string& suffix, double tolerance) {
  const auto table = public_trace(name);
  if (!table) GTEST_SKIP() << name << " is not here (set PAGECAST_TRACES)";
  const auto lines = split(trim(read_text(*table).value()), '\n');
  const auto header = split(lines[0], '\t');
  int rows_checked = 0;
  for (const std::string& line : std::span(lines).subspan(1)) {
    const auto cells = split(line, '\t');
    if (tolerance > 0 && std::stoi(cells[2]) < 500) continue;
    ++rows_checked;
    std::vector<std::string> arguments = {public_trace(cells[0]).value(), "--cache-pages", cells[2],
                                          "--evict", join(evictors, ",")};
    for (const std::string& option : cells[1].empty() ? std::vector<std::string>() : split(cells[1], ' '))
      arguments.push_back(option);
    arguments.insert(arguments.end(), flags.begin(), flags.end());
    const json results = replay(arguments)["results"];
    ASSERT_EQ(results.size(), evictors.size());
    for (const json& result : results) {
      const auto column =
          std::ranges::find(header, result["evict"].get<std::string>() + suffix) - header.begin();
      const double expected = std::stod(cells.at(column));
      EXPECT_NEAR(result["misses"].get<double>(), expected, expected * tolerance)
          << result["evict"] << " on " << cells[0];
    }
  }
  EXPECT_GT(rows_checked, 0) << name;
}

TEST(PublicTraces, GiveTheExactCounts) { expect_table("exact.tsv", {"lru", "fifo", "opt"}, {}, "", 0); }

TEST(PublicTraces, GiveTheExactCountsWithNext) {
  expect_table("prefetch.tsv", {"lru"}, {"--prefetch", "next"}, "_next", 0);
}

TEST(PublicTraces, AgreeWithLibCacheSimWithinTwoPercent) {
  expect_table("eviction.tsv", {"arc", "lirs", "s3fifo"}, {}, "", 0.02);
}

}  // namespace
}  // namespace pagecast::test
