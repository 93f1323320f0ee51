#include <fmt/core.h>

#include "capture/watching.hpp"

namespace pagecast::test {
namespace {

class FileSystems : public Watching, public testing::WithParamInterface<std::string> {
 protected:
  /// A script that mounts the file system on `m`, and puts a copy of `source` in m/dir/old.
  std::string mounting(const std::string& source) const {
    const std::string head = "cd " + files().path() + "; mkdir m; ";
    if (GetParam() == "overlay") {
      return head + "mkdir -p l/dir u w; cp " + source +
             " l/dir/old; mount -t overlay o -o lowerdir=l,upperdir=u,workdir=w m";
    }
    const std::string directories = GetParam() == "btrfs"
                                        ? "btrfs -q subvolume create m/dir; btrfs -q subvolume create m/other"
                                        : "mkdir m/dir";
    return head + "truncate -s 320M image; mkfs." + GetParam() +
           " -q image >/dev/null; mount -o loop image m; " + directories + "; cp " + source + " m/dir/old";
  }

  /// Runs in a mount namespace that has the file system.
  void with_mount(const std::function<void(const std::string& root)>& body) {
    const Sample source = make_file(kMiB);
    if (read_text("/proc/filesystems").value_or("").find(GetParam()) == std::string::npos)
      GTEST_SKIP() << "the kernel has no " << GetParam();
    if (GetParam() != "overlay" && !std::filesystem::exists("/dev/loop-control"))
      GTEST_SKIP() << "there are no loop devices";
    EXPECT_TRUE(holds_in_child([&] {
      ASSERT_TRUE(isolate_mounts());
      const Finished mounted = run({"sh", "-ec", mounting(source.path) + "; sync -f m/dir/old"});
      ASSERT_EQ(mounted.status, 0) << mounted.err;
      body(files() / "m");
    }));
  }
};

TEST_P(FileSystems, NameEachFileByItsPathEvenIfItIsGoneAtOnce) {
  with_mount([&](const std::string& root) {
    const std::string old = root + "/dir/old";
    const std::string brief = root + "/dir/brief";
    const Trace trace =
        record(shell(make_cold(old) + scan(old) + "dd if=" + old +
                     " of=/dev/null iflag=direct bs=64k count=1 status=none;" +
                     "for i in 1 2 3; do dd if=/dev/zero of=" + brief + " bs=4k count=$i status=none;" +
                     scan(brief) + "rm " + brief + "; done"));
    EXPECT_EQ(accesses(trace, old), 256 + 16);
    for (const auto& [suffix, pages] : {std::pair("", 1), {" (2)", 2}, {" (3)", 3}}) {
      EXPECT_EQ(accesses(trace, brief + suffix), pages) << suffix;
      EXPECT_EQ(accesses(trace, brief + suffix, true), pages) << suffix;
    }
  });
}

TEST_P(FileSystems, FilterByPathAndNameMappedFiles) {
  if (run({"fio", "--version"}).status != 0) GTEST_SKIP() << "fio is not installed";
  with_mount([&](const std::string& root) {
    // On btrfs this is in another subvolume, and has the same inode number.
    ASSERT_EQ(run({"sh", "-ec", "cd " + root + "; mkdir -p other; head -c 8192 /dev/zero >other/old"}).status,
              0);
    const Trace trace = record_during({"--path", root + "/dir"}, [&](ChildProcess&) {
      run({"sh", "-ec",
           scan(root + "/other/old") +
               "fio --name=a --readonly --rw=read --ioengine=mmap --filename=" + root + "/dir/old"});
    });
    EXPECT_THAT(trace.info.volumes, testing::ElementsAre(root + "/dir/old"));
    EXPECT_GT(accesses(trace, root + "/dir/old"), 128);
  });
}

using Overlay = FileSystems;

TEST_P(Overlay, KeepsTheNameOfAFileThatItCopiesUp) {
  for (const std::string copy_up : {"true >>", "chmod 600 "}) {
    with_mount([&](const std::string& root) {
      const std::string old = root + "/dir/old";
      // The last reader opened the file before it was copied.
      const Trace trace = record(shell(fmt::format(
          "exec 3<{0}; {1}{2}{0}; {1}dd of=/dev/null status=none bs=1M <&3", old, scan(old), copy_up)));
      // The copy reads it too, unless the file system can share the blocks.
      EXPECT_THAT(accesses(trace, old), testing::AnyOf(3 * 256, 4 * 256)) << copy_up;
      EXPECT_THAT(trace.info.volumes, testing::Not(testing::Contains(old + " (2)"))) << copy_up;
    });
    for (const char* folder : {"l", "u", "w", "m"}) std::filesystem::remove_all(files() / folder);
  }
}

TEST_P(Overlay, IsNotSaidToBeCacheable) {
  with_mount([&](const std::string& root) {
    EXPECT_THAT(
        run_pagecast({"doctor", "--dir", root}).out,
        testing::ContainsRegex("warning +file system +files in [^ ]+ cannot be cached without --relaxed"));
  });
}

INSTANTIATE_TEST_SUITE_P(Only, Overlay, testing::Values("overlay"),
                         [](const auto& each) { return each.param; });
INSTANTIATE_TEST_SUITE_P(Each, FileSystems, testing::Values("ext4", "xfs", "btrfs", "overlay"),
                         [](const auto& each) { return each.param; });

}  // namespace
}  // namespace pagecast::test
