#include <regex>

#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class Config : public Rig {
 protected:
  std::string path() const { return files() / "pagecast.toml"; }

  Finished check(const std::string& text) const {
    write_text(path(), text);
    return run_pagecast({"serve", "--check", "--config", path()});
  }
};

TEST_F(Config, SetsTheDaemonUpAndFlagsOverrideIt) {
  const Sample sample = make_file(kPage);
  write_text(path(),
             "cache_size = \"8M\"\nevict = \"arc\"\nswaps = 3\npage_size = 8192\nexclude = [\"/\"]\n");
  start(2 * kMiB, {"--config", path(), "--exclude", "/elsewhere"});
  EXPECT_EQ(count("/size"), 2 * kMiB);
  EXPECT_EQ(text("/evict"), "arc");
  EXPECT_EQ(count("/swaps"), 3);
  EXPECT_EQ(count("/page_size"), 8192);
  EXPECT_TRUE(reads_right(File(sample.path), sample, 0, kPage));
  EXPECT_EQ(count("/misses"), 1);
}

TEST_F(Config, OnlyAnErrorAboutQuotesSpeaksOfThem) {
  for (const auto& [text, value] :
       std::vector<std::pair<std::string, std::string>>{{"cache_size = 2G # é\nevict = auto", "2G"},
                                                        {"# é\r\nlog_level = info\r\n", "info"},
                                                        {"evict = fifo", "fifo"},
                                                        {"pin = [\"/é\", /b, /c]", "/b"},
                                                        {"pin = [\n  /a,\n]", "/a"}}) {
    EXPECT_THAT(check(text).err, HasSubstr("the value " + value + " needs quotes")) << text;
  }
  for (const char* text : {"swaps = 3\nswaps = 4\n", "[steer\n", "swaps 3\n", "swaps =\n", "cache size = 1\n",
                           "pin = [\"/a\" \"/b\"]", "pin = [1\n", "reserve = True", "[steer]\n[steer]\n"}) {
    const Finished finished = check(text);
    EXPECT_EQ(finished.status, 2) << text;
    EXPECT_THAT(finished.err, testing::Not(HasSubstr("quotes"))) << text;
  }
}

TEST_F(Config, ErrorsNameTheLineAndTheNearestSpelling) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"# a comment\ncache_sise = \"1G\"", ":2: unknown key \"cache_sise\" (did you mean cache_size?)"},
      {"cache-size = \"1G\"", "(did you mean cache_size?)"},
      {"[cache]\nsize = 1", "in no section"},
      {"\n\nevict = \"lur\"", ":3: evict: unknown evictor \"lur\""},
      {"evict = \"lur\"", "did you mean lru?"},
      {"log_level = \"inof\"", "(did you mean info?)"},
      {"cache_size = 2G", "needs quotes"},
      {"cache_size = 100", ":1: cache_size: the cache size must be from"},
      {"cache_size = \"200%\"", ":1: cache_size:"},
      {"reserve = \"yes\"", "expected true or false"},
      {"evict = [\"lru\"]", "expected one value"},
      {"pin = [\"/a\",\n true]", ":2: pin: expected a text"},
      {"[quota]\nno-such-user = \"1G\"", ":2: quota: there is no user"},
      {"metrics = 99999", ":1: metrics:"},
  };
  for (const auto& [text, message] : cases) {
    const Finished finished = check(text);
    EXPECT_EQ(finished.status, 2) << text;
    EXPECT_THAT(finished.err, HasSubstr(message));
  }
  EXPECT_THAT(run_pagecast({"serve", "--check", "--config", files() / "none"}).err,
              HasSubstr("No such file"));
  EXPECT_EQ(run_pagecast({"serve", "--check", "--config-if-exists", files() / "none"}).status, 0);
}

TEST_F(Config, TakesWhatEditorsSave) {
  using namespace std::string_literals;
  for (const std::string& text : {""s, "\xef\xbb\xbfswaps = 1\r\n"s, "\xff\xfes\0w\0a\0p\0s\0=\0001\0"s})
    EXPECT_EQ(check(text).out, "the settings are valid\n");
  // The text is really read, and not merely taken for an empty file.
  EXPECT_THAT(check("\xff\xfes\0w\0a\0p\0=\0001\0"s).err, HasSubstr("unknown key \"swap\""));
}

TEST_F(Config, TheSteerSectionIsForTheSteeringServiceAlone) {
  const auto steer = [&] { return run_pagecast({"steer", "--check", "--config", path()}); };
  EXPECT_EQ(check("cache_size = '8M'\n[steer]\nunit = ['db', 'web-*.scope']\npath = '/not/yet'\n").err, "");
  EXPECT_EQ(steer().out, "the settings are valid\n");

  EXPECT_EQ(check("steer.units = ['db']\n").status, 0);
  EXPECT_THAT(steer().err, HasSubstr(":1: unknown key \"units\" (did you mean unit?)"));
  EXPECT_THAT(check("[steer]\nall = true\ncache_size = '8M'\n").err,
              HasSubstr(":3: cache_size must stand above"));
  EXPECT_THAT(check("steer = ['db']\n").err, HasSubstr(":1: steer is a section"));
  check("steer.unit = 'multi-user.target'\n");
  EXPECT_THAT(steer().err, HasSubstr("has no processes of its own"));
  check("cache_size = '8M'\n");
  EXPECT_EQ(steer().status, 2);
  EXPECT_THAT(steer().err, HasSubstr("names nothing to steer"));
}

TEST_F(Config, TheShippedFileIsValidWithEveryLineTurnedOn) {
  const std::string shipped = read_text(PAGECAST_SOURCE_DIR "/systemd/pagecast.toml").value();
  EXPECT_EQ(check(shipped).err, "");
  // Capture's targets must exist.
  EXPECT_EQ(check(std::regex_replace(shipped, std::regex("\n#(?!capture)([a-z])"), "\n$1")).err, "");
  EXPECT_EQ(run_pagecast({"steer", "--check", "--config", path()}).err, "");
}

}  // namespace
}  // namespace pagecast::test
