#include <csignal>

#include "base/text.hpp"
#include "common/packet.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;

class Cli : public Rig {
 protected:
  static void expect_failure(int status, const std::vector<std::string>& arguments,
                             const std::string& message) {
    const Finished finished = run_pagecast(arguments);
    EXPECT_EQ(finished.status, status) << finished.err;
    EXPECT_THAT(finished.err, AllOf(testing::StartsWith("pagecast: "), HasSubstr(message)));
    EXPECT_EQ(finished.out, "");
  }
};

TEST_F(Cli, WrongUsageNamesTheCause) {
  expect_failure(2, {}, "choose from serve");
  expect_failure(2, {"sevre"}, "unknown command \"sevre\"");
  expect_failure(2, {"serve", "--cache"}, "--cache");
  expect_failure(2, {"serve", "--cache-size", "4k5"}, "--cache-size: \"4k5\" is not a size");
  expect_failure(2, {"serve", "--cache-size", "4096"}, "must be from 64.0 KiB");
  expect_failure(2, {"serve", "--cache-size", "900T"}, "more than the");
  expect_failure(2, {"serve", "--page-size", "5000"}, "power of two");
  expect_failure(2, {"serve", "--evict", "lur"}, "unknown evictor \"lur\" (choose from auto");
  expect_failure(2, {"serve", "--prefetch", "next+"}, "unknown prefetcher");
  expect_failure(2, {"serve", "--swaps", "-1"}, "--swaps");
  expect_failure(2, {"serve", "--socket", std::string(200, 'x')}, "1 to 107 bytes");
}

TEST_F(Cli, HelpAndVersionGoToStandardOutput) {
  EXPECT_THAT(run_pagecast({"--version"}).out, ContainsRegex("^pagecast [0-9]"));
  for (const char* command : {"serve", "status", "run", "warm", "record", "attach", "doctor", "replay",
                              "train", "convert", "generate", "reference"}) {
    EXPECT_THAT(run_pagecast({"--help"}).out, ContainsRegex(std::string("\n +") + command + " "));
    EXPECT_THAT(run_pagecast({command, "--help"}).out, HasSubstr("Example:"));
  }
}

TEST_F(Cli, TheLauncherNeedsNoLibraryButCs) {
  if (kSanitized) GTEST_SKIP() << "the sanitizers bring libraries of their own";
  const Finished listing = run({"ldd", kProgram});
  ASSERT_EQ(listing.status, 0) << listing.err;
  for (const std::string& line : split(trim(listing.out), '\n'))
    EXPECT_THAT(line, ContainsRegex(R"(linux-vdso|lib[cm]\.so|ld-linux)"));
}

TEST_F(Cli, ServeNeedsNoFlagsAndEndsCleanly) {
  ChildProcess serve([]() -> int { execute({kProgram, "serve"}); });
  ASSERT_TRUE(eventually([&] { return static_cast<bool>(connect_to(socket())); }));
  EXPECT_EQ(text("/evict"), "auto");
  serve.signal(SIGTERM);
  EXPECT_EQ(serve.wait(), 0);
  EXPECT_FALSE(std::filesystem::exists(socket()));
}

TEST_F(Cli, ServeTakesOverNeitherALiveSocketNorAnotherFile) {
  start(kMiB);
  expect_failure(1, {"serve"}, "already serving");
  EXPECT_EQ(count("/size"), kMiB);
  write_text(files() / "notes", "precious");
  expect_failure(1, {"serve", "--socket", files() / "notes"}, "not a socket");
  EXPECT_EQ(read_text(files() / "notes"), "precious");
}

TEST_F(Cli, StatusSaysWhatToDoWithoutADaemon) { expect_failure(1, {"status"}, "pagecast serve"); }

TEST_F(Cli, StatusListsClientsAndFilesWhateverTheirNames) {
  start(kMiB, {"--prefetch", "none"});
  Sample sample{files() / "odd\xff\033[2Jname", 10 * kPage};
  rewrite(sample);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, sample.size));
  ASSERT_TRUE(reads_right(file, sample, 0, sample.size));
  EXPECT_THAT(run_pagecast({"status"}).out,
              AllOf(HasSubstr("40.0 KiB used of 1.00 MiB"), HasSubstr("10 hits (50.0%), 10 misses"),
                    ContainsRegex("system_tests +connected"), ContainsRegex(R"(\?\[2Jname +cached)")));
  EXPECT_THAT(run_pagecast({"status", "--json", "--socket", socket()}).out, HasSubstr("\n  \"hits\": 10,\n"));
}

}  // namespace
}  // namespace pagecast::test
