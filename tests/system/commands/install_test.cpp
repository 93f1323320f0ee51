// What `cmake --install` leaves works without the checkout.

#include "support/shimmed.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class Installed : public Shimmed {
 protected:
  void SetUp() override {
    Shimmed::SetUp();
    if (IsSkipped()) return;
    prefix = files() / "prefix";
    ASSERT_EQ(run({"cmake", "--install", PAGECAST_BUILD_DIR, "--prefix", prefix}).status, 0);
  }

  /// In the scratch folder, with the prefix as $0 and the examples as $1.
  std::string shell(const std::string& script) const {
    const std::string examples = PAGECAST_SOURCE_DIR "/examples";
    const Finished finished = run({"env", "-C", files().path(), "bash", "-ec", script, prefix, examples});
    EXPECT_EQ(finished.status, 0) << finished.out << finished.err;
    return finished.out + finished.err;
  }

  std::string prefix;
};

TEST_F(Installed, TheProgramRunsAndReplays) {
  EXPECT_THAT(shell("$0/bin/pagecast run --engage always --cache-size 4M -- wc -l " + make_file(kMiB).path),
              HasSubstr("served 1.00 MiB"));
  EXPECT_THAT(shell("$0/bin/pagecast run -q --cache-size 4M -- cat /proc/self/maps"),
              HasSubstr(prefix + "/lib/libpagecast-preload.so"));
  EXPECT_THAT(shell("$0/bin/pagecast replay $1/sqlite.pclog"), HasSubstr("s3fifo"));
  EXPECT_THAT(shell("cat $0/lib/systemd/system/pagecast.service"),
              HasSubstr("ExecStart=" + prefix + "/bin/pagecast serve"));
}

TEST_F(Installed, ExamplesBuildWithPkgConfigAndWithCMake) {
  const Sample sample = make_file(kMiB);
  start(4 * kMiB);
  EXPECT_THAT(
      shell("cc $1/epoch.c -o epoch $(PKG_CONFIG_PATH=$0/lib/pkgconfig pkg-config --cflags --libs pagecast)\n"
            "LD_LIBRARY_PATH=$0/lib ./epoch " +
            sample.path),
      HasSubstr("256 records"));
  EXPECT_THAT(
      shell("cmake -G Ninja -S $1 -B out -DCMAKE_PREFIX_PATH=$0 && cmake --build out && out/backwards " +
            sample.path),
      HasSubstr("1048576 bytes from the cache"));
}

TEST_F(Installed, TheManualAndCompletionKnowTheCommands) {
  EXPECT_THAT(shell("cat $0/share/man/man1/pagecast.1"),
              AllOf(HasSubstr(".SS pagecast warm"), HasSubstr("\\-\\-cache\\-size")));
  EXPECT_EQ(shell("source $0/share/bash-completion/completions/pagecast\n"
                  "COMP_WORDS=(pagecast rep) COMP_CWORD=1; _pagecast; echo ${COMPREPLY[*]}\n"
                  "COMP_WORDS=(pagecast serve --capture) COMP_CWORD=2; _pagecast; echo ${COMPREPLY[*]}"),
            "replay\n--capture-path --capture-cgroup\n");
}

}  // namespace
}  // namespace pagecast::test
