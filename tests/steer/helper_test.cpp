#include "steer/helper/spawner.hpp"

#include <gmock/gmock.h>
#include <sys/socket.h>

#include "base/files.hpp"

namespace pagecast {
namespace {

/// Starts a helper that cannot join its cgroup, and returns what it says before it ends.
std::string last_words_of_helper(const std::string& cgroup) {
  const HelperSpawner spawner;
  const UniqueFd socket = spawner.spawn({{{"", cgroup}}});
  HelperReport report;
  EXPECT_GE(recv(socket.get(), &report, sizeof report, 0), 0);
  return report.cause.data();
}

TEST(SteeringHelper, NamesTheCauseIfItCannotJoinItsCgroup) {
  const ScratchDirectory no_cgroup(std::filesystem::temp_directory_path());
  EXPECT_THAT(last_words_of_helper(no_cgroup.path()), testing::HasSubstr("cgroup.procs"));
}

TEST(SteeringHelper, EndsQuietlyIfItsCgroupHasGone) {
  const ScratchDirectory parent(std::filesystem::temp_directory_path());
  EXPECT_EQ(last_words_of_helper(parent / "ended.service"), "");
}

TEST(SteeringHelper, JoinsTheCgroupsThatLimitItsReaderAndNoOthers) {
  using Moves = std::vector<Placement::Move>;
  EXPECT_EQ(Placement::between("0::/a\n", "0::/a\n").moves, Moves());
  EXPECT_EQ(Placement::between("0::/a\n", "0::/b:c\n").moves,
            (Moves{{"/sys/fs/cgroup/a", "/sys/fs/cgroup/b:c"}}));
  const Placement placement =
      Placement::between("4:freezer:/\n3:cpu,cpuacct:/\n2:blkio:/\n1:memory:/a\n0::/\n",
                         "4:freezer:/b\n3:cpu,cpuacct:/b\n2:blkio:/b\n1:memory:/a\n0::/b\n");
  EXPECT_EQ(placement.moves, (Moves{{"/sys/fs/cgroup/blkio/", "/sys/fs/cgroup/blkio/b"},
                                    {"/sys/fs/cgroup/cpu/", "/sys/fs/cgroup/cpu/b"}}));
  EXPECT_EQ(Placement::from_text(placement.text()), placement);
}

}  // namespace
}  // namespace pagecast
