#include <gmock/gmock.h>

#include "base/files.hpp"
#include "support/programs.hpp"

namespace pagecast::test {
namespace {

TEST(HintsOption, ALogThatCannotBeUsedIsAnErrorBeforeTheProgramStarts) {
  const ScratchDirectory folder(std::filesystem::temp_directory_path());
  write_text(folder / "text", "this is no log, but a line of text\n");
  std::string damaged = *read_text(PAGECAST_SOURCE_DIR "/examples/sqlite.pclog");
  damaged[damaged.size() / 2] ^= 1;
  write_text(folder / "damaged", damaged);
  for (const auto& [log, cause] : {std::pair(folder / "missing", "No such file"),
                                   {folder / "text", "is not a native log"},
                                   {folder / "damaged", "damaged at byte"},
                                   {folder.path(), "is a folder"}}) {
    for (std::vector<std::string> words : {std::vector<std::string>{"run"}, {"attach", "--steer"}}) {
      words.insert(words.end(), {"--hints-from", log, "--", "echo", "started"});
      const Finished finished = run_pagecast(words);
      EXPECT_EQ(finished.status, 1) << log;
      EXPECT_EQ(finished.out, "");
      EXPECT_THAT(finished.err, testing::AllOf(testing::HasSubstr(log), testing::HasSubstr(cause)));
    }
  }
}

TEST(HintsOption, WrongUsageIsNamed) {
  const Finished unsteered = run_pagecast({"attach", "--hints-from", "log", "--", "true"});
  EXPECT_EQ(unsteered.status, 2);
  EXPECT_THAT(unsteered.err, testing::HasSubstr("--hints-from needs --steer"));
  // Standard input is the program's.
  EXPECT_EQ(run_pagecast({"run", "--hints-from", "-", "--", "true"}).status, 2);
}

TEST(HintsOption, TheLogOfAnotherMachineChangesNothing) {
  const Finished finished =
      run_pagecast({"run", "-q", "--hints-from", std::string(PAGECAST_SOURCE_DIR) + "/examples/sqlite.pclog",
                    "--", "sh", "-c", "cat; exit 7"},
                   "input");
  EXPECT_EQ(finished.status, 7);
  EXPECT_EQ(finished.out, "input");
  EXPECT_EQ(finished.err, "");
}

}  // namespace
}  // namespace pagecast::test
