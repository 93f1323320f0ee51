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

}  // namespace
}  // namespace pagecast
