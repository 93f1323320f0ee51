#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "common/mapping.hpp"
#include "support/bare_client.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using protocol::Reason;
using testing::HasSubstr;
using testing::Not;

using Isolation = Rig;

TEST_F(Isolation, ASecondUserSeesNeitherThePagesNorTheNamesOfTheFirst) {
  SKIP_UNLESS_ROOT();
  start(4 * kMiB);
  const Sample secret = make_file(kMiB);
  const Sample own = make_file(kMiB);
  chmod(secret.path.c_str(), 0600);
  const File file(secret.path);
  ASSERT_TRUE(reads_right(file, secret, 0, secret.size));
  ASSERT_TRUE(BareClient(socket()).can_see(secret)) << "the search should find what is there";

  const UniqueFd own_fd = open_file(own.path, O_RDONLY);
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    const File mine = File::from_descriptor(own_fd.get());
    EXPECT_TRUE(reads_right(mine, own, 0, own.size));
    const BareClient client(socket());
    EXPECT_TRUE(client.can_see(own));
    EXPECT_FALSE(client.can_see(secret));
    EXPECT_THAT(text(""), HasSubstr(own.path));
    EXPECT_THAT(text(""), Not(HasSubstr(secret.path)));
    EXPECT_EQ(count("/pools"), 2);
  }));
}

TEST_F(Isolation, MemoryThatMovesBetweenUsersCarriesNothingAndEndsUpSharedEqually) {
  SKIP_UNLESS_ROOT();
  start(4 * kMiB);
  const Sample first = make_file(4 * kMiB);
  const Sample second = make_file(8 * kMiB);
  const File file(first.path);
  ASSERT_TRUE(reads_right(file, first, shuffled(first.pages())));
  ASSERT_EQ(count("/used"), 4 * kMiB);

  const UniqueFd fd = open_file(second.path, O_RDONLY);
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    const File theirs = File::from_descriptor(fd.get());
    EXPECT_TRUE(reads_right(theirs, second, shuffled(second.pages())));
    EXPECT_EQ(count("/files/0/used"), 2 * kMiB);
    EXPECT_EQ(count("/used"), 4 * kMiB);
    EXPECT_FALSE(BareClient(socket()).can_see(first));
  }));
  struct stat pool {};
  fstat(BareClient(socket()).memories[1].get(), &pool);
  EXPECT_LT(pool.st_blocks * 512, 2 * kMiB + 128 * kKiB) << "what was given up should be freed";
  EXPECT_TRUE(reads_right(file, first, 0, first.size));
}

TEST_F(Isolation, AnotherMountNamespaceIsAnotherDomain) {
  SKIP_UNLESS_ROOT();
  if (!holds_in_child([] { _exit(unshare(CLONE_NEWNS)); })) GTEST_SKIP() << "cannot make a mount namespace";
  start(4 * kMiB);
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, kPage));
  EXPECT_TRUE(holds_in_child([&] {
    ASSERT_EQ(unshare(CLONE_NEWNS), 0);
    EXPECT_FALSE(BareClient(socket()).can_see(sample));
  }));
}

TEST_F(Isolation, AClientCannotWriteFrames) {
  SKIP_UNLESS_ROOT();
  start(4 * kMiB);
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    const BareClient client(socket());
    for (const int fd : {client.memories[0].get(), client.memories[1].get()}) {
      EXPECT_THROW(Mapping(fd, Mapping::Mode::read_write), std::system_error);
      EXPECT_THROW(open_file(path_of_descriptor(fd), O_RDWR), std::system_error);
    }
    EXPECT_EQ(ftruncate(client.memories[2].get(), 0), -1);
  }));
}

TEST_F(Isolation, ADescriptorThatCannotReadProvesNothing) {
  start(4 * kMiB);
  const Sample sample = make_file(kPage);
  BareClient client(socket());
  for (const int flags : {O_WRONLY, O_PATH}) {
    const auto binding = client.open(open_file(sample.path, flags).get());
    EXPECT_EQ(binding.refusal(), Reason::descriptor);
    EXPECT_FALSE(binding.has_handle());
  }
  EXPECT_TRUE(client.open(open_file(sample.path, O_RDONLY).get()).has_handle());
}

TEST_F(Isolation, AnUnprivilegedDaemonCachesItsUsersOwnFiles) {
  SKIP_UNLESS_ROOT();
  start(32 * kMiB, {}, [] {
    const rlimit usual{8 * kMiB, 8 * kMiB};
    setrlimit(RLIMIT_MEMLOCK, &usual);
    become(kNobody);
  });
  const Sample own = make_file(24 * kMiB);
  const Sample foreign = make_file(kPage);
  ASSERT_EQ(chown(own.path.c_str(), kNobody, kNobody), 0);
  const std::array fds = {open_file(own.path, O_RDONLY), open_file(foreign.path, O_RDONLY)};
  EXPECT_TRUE(holds_in_child([&] {
    become(kNobody);
    EXPECT_TRUE(reads_right(File::from_descriptor(fds[0].get()), own, 0, own.size));
    EXPECT_TRUE(reads_right(File::from_descriptor(fds[1].get()), foreign, 0, kPage));
  }));
  EXPECT_EQ(count("/used"), own.size);
  EXPECT_EQ(count("/kernel_reads/no_lease"), 1);
  EXPECT_LE(count("/registered"), 8 * kMiB);
}

}  // namespace
}  // namespace pagecast::test
