// A program that replaces a descriptor without the C library never gets the old file's bytes.

#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

class UnseenCloses : public Shimmed {
 protected:
  using Words = std::vector<std::string>;

  /// Runs the program on two files, in each way of asking for the cache. It must print 0.
  void expect_right_bytes(Words program, bool is_barred) {
    for (int i = 0; i < 2; ++i) program.push_back(old_file(kMiB).path);
    for (const Words& flags : {Words(), Words{"--cache-size", "16M"}, Words{"--engage", "always"}}) {
      const Result result = by_default(program, flags);
      EXPECT_EQ(result.out, "0\n") << testing::PrintToString(flags) << result.err;
      EXPECT_EQ(result.report["cache_size_to_try"], 0);
      if (!is_barred) continue;
      // A program's files from before it loaded the runtime may have been served.
      EXPECT_LT(result.served(), kMiB) << testing::PrintToString(flags);
      EXPECT_GE(result.bytes("passed") + result.bytes("steered"), 300'000 * 8);
    }
  }

  /// Returns nothing without Go.
  std::optional<std::string> build_with_go(const Words& flags) {
    if (run({"go", "version"}).status != 0) return {};
    Words command = {"env",
                     "GO111MODULE=off",
                     "CGO_ENABLED=1",
                     std::string("GOCACHE=") + PAGECAST_BUILD_DIR "/go-cache",
                     "go",
                     "build",
                     "-o",
                     files() / "built"};
    command.insert(command.end(), flags.begin(), flags.end());
    command.emplace_back(PAGECAST_SOURCE_DIR "/tests/programs/go/main.go");
    const Finished built = run(command);
    EXPECT_EQ(built.status, 0) << built.err;
    return files() / "built";
  }
};

TEST_F(UnseenCloses, ByAGoProgramThatReadsThroughC) {
  const auto program = build_with_go({"-ldflags=-s -w -buildid="});
  if (!program) GTEST_SKIP() << "Go is not installed";
  expect_right_bytes({*program}, /*is_barred=*/true);
  const Sample sample = old_file(kMiB);
  EXPECT_THAT(run_pagecast({"run", "--engage", "always", "--", *program, sample.path, sample.path}).err,
              testing::HasSubstr("has Go or io_uring in it"));
}

TEST_F(UnseenCloses, ByAGoLibraryThatIsLoadedLater) {
  const auto library = build_with_go({"-buildmode=c-shared"});
  if (!library) GTEST_SKIP() << "Go is not installed";
  expect_right_bytes({"/usr/bin/python3", "-c",
                      "import ctypes, os, sys\n"
                      "print(ctypes.CDLL(sys.argv[1]).CountWrongReads(*map(os.fsencode, sys.argv[2:])))",
                      *library},
                     /*is_barred=*/true);
}

TEST_F(UnseenCloses, ByIoUring) {
  constexpr int kNoRing = 77;
  for (const char* program : {PAGECAST_BUILD_DIR "/replacer", PAGECAST_BUILD_DIR "/replacer_with_liburing"}) {
    if (run({program, "ring", program, program}).status == kNoRing) GTEST_SKIP() << "io_uring is refused";
    expect_right_bytes({program, "ring"}, /*is_barred=*/true);
  }
}

TEST_F(UnseenCloses, ByInlineAssembly) {
  expect_right_bytes({PAGECAST_BUILD_DIR "/replacer", "raw"}, /*is_barred=*/false);
}

}  // namespace
}  // namespace pagecast::test
