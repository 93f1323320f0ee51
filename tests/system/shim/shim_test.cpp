#include <fcntl.h>

#include "base/text.hpp"
#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

constexpr const char* kUser = PAGECAST_BUILD_DIR "/shim_user";

class Shim : public Shimmed {
 protected:
  std::vector<std::string> scenario(const std::string& name) {
    return {kUser, name, make_file(kMiB + 17).path, make_file(kMiB).path};
  }

  static uint64_t bytes_read(const Result& result) {
    EXPECT_EQ(result.status, 0) << result.err;
    uint64_t bytes = 0;
    for (const std::string& part : split(trim(result.out), '+')) bytes += std::stoull(part);
    return bytes;
  }

  static std::string line_for(std::vector<std::string> program) {
    program.insert(program.begin(), {"run", "--engage", "always", "--cache-size", "4M", "--"});
    return run_pagecast(program).err;
  }
};

class ShimScenario : public Shim, public testing::WithParamInterface<const char*> {};

TEST_P(ShimScenario, ReadsRightAndAllFromTheCache) {
  ASSERT_EQ(run(scenario(GetParam())).status, 0) << "without the shim";
  start(16 * kMiB);
  const Result result = shimmed(scenario(GetParam()));
  EXPECT_EQ(result.served(), bytes_read(result));
  EXPECT_GT(count("/misses"), 0) << "the running daemon should have served it";
}

INSTANTIATE_TEST_SUITE_P(Each, ShimScenario,
                         testing::Values("forms", "offsets", "endings", "every_number", "children", "locks",
                                         "threads"),
                         [](const auto& each) { return each.param; });

TEST_F(Shim, TestProgramUsesTheFortifiedForms) {
  EXPECT_THAT(run({"nm", "-D", kUser}).out, AllOf(HasSubstr("__read_chk"), HasSubstr("__pread_chk")));
}

TEST_F(Shim, LeavesAFileThatIsBeingWrittenToTheKernel) {
  const Result result = shimmed(scenario("writes"), {"--cache-size", "4M"});
  EXPECT_EQ(result.served(), 5000);
  EXPECT_EQ(result.passed_on("open_for_writing"), bytes_read(result) - 5000);
}

TEST_F(Shim, WritesThroughUnderRelaxedCoherence) {
  const Result result = shimmed(scenario("writes"), {"--cache-size", "4M", "--relaxed", files().path()});
  EXPECT_EQ(result.served(), bytes_read(result));
}

TEST_F(Shim, LeavesAnOffsetThatAWriterSharesAlone) {
  const Result result = shimmed(scenario("reader_beside_writer"), {"--relaxed", files().path()});
  EXPECT_EQ(result.status, 0) << result.err;
}

TEST_F(Shim, LeavesAMemfdToTheKernel) {
  const Result result = shimmed(scenario("memfd"), {"--cache-size", "4M"});
  EXPECT_EQ(result.passed_on("file_system"), bytes_read(result));
}

TEST_F(Shim, TurnsFadviseIntoHints) {
  start(16 * kMiB);
  EXPECT_EQ(shimmed(scenario("advice")).report["misses"], 0);
  EXPECT_EQ(count("/prefetch_used"), 4);
}

TEST_F(Shim, KeepsAnExistingPreload) {
  const Finished finished = run({"env", "LD_PRELOAD=libz.so.1", kProgram, "run", "-q", "--cache-size", "4M",
                                 "--", "cat", "/proc/self/maps"});
  EXPECT_THAT(finished.out, AllOf(HasSubstr("/libz.so"), HasSubstr("/libpagecast-preload.so")));
  EXPECT_EQ(finished.err, "");
}

TEST_F(Shim, WorksFromAFolderWithASpaceInItsName) {
  const std::string folder = files() / "my tools";
  std::filesystem::create_directory(folder);
  for (const char* name : {"/pagecast", "/libpagecast-commands.so", "/libpagecast-preload.so"})
    std::filesystem::copy(std::string(PAGECAST_BUILD_DIR) + name, folder);
  EXPECT_THAT(
      run({folder + "/pagecast", "run", "--engage", "always", "--", "wc", "-l", make_file(kMiB).path}).err,
      HasSubstr("served 1.00 MiB"));
}

TEST_F(Shim, ReturnsTheProgramsStatusAndPassesSignalsOn) {
  EXPECT_EQ(shimmed({"sh", "-c", "exit 7"}, {"--cache-size", "4M"}).status, 7);
  const Result killed = shimmed({"sh", "-c", "kill -TERM $PPID; exec sleep 30"}, {"--cache-size", "4M"});
  EXPECT_EQ(killed.status, 128 + SIGTERM);
  EXPECT_EQ(killed.report["status"], 128 + SIGTERM);
  EXPECT_THAT(run_pagecast({"run", "--engage", "never", "--", "true"}).err,
              HasSubstr("neither auto nor always"));
  EXPECT_THAT(run({"env", "PAGECAST_ENGAGE=1", kProgram, "run", "--", "true"}).err,
              HasSubstr("PAGECAST_ENGAGE: \"1\" is neither"));
  EXPECT_EQ(line_for({"no-such-program"}),
            "pagecast: cannot run no-such-program: No such file or directory\n");
  EXPECT_EQ(run_pagecast({"run", "--evict", "lur", "--", "true"}).status, 2);
}

TEST_F(Shim, SaysWhyItServedNothing) {
  const Sample sample = make_file(kMiB);
  EXPECT_THAT(line_for({PAGECAST_BUILD_DIR "/static_reader", sample.path, "uniform", "65536"}),
              AllOf(HasSubstr("static"), HasSubstr("--steer")));
  EXPECT_THAT(line_for(scenario("mapping")), AllOf(HasSubstr("served nothing"), HasSubstr("mmap")));
  EXPECT_THAT(line_for({"sha256sum", sample.path}), HasSubstr("stdio"));
  const UniqueFd writer = open_file(sample.path, O_WRONLY);
  EXPECT_THAT(line_for({"wc", "-l", sample.path}),
              AllOf(HasSubstr("open for writing"), HasSubstr("--relaxed")));
}

}  // namespace
}  // namespace pagecast::test
