// The managed cache never goes to the device for a page that the kernel has.

#include "base/process.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

class KernelFirst : public Rig {
 protected:
  /// Reads a file whose first half is in the kernel's cache.
  void expect_only_the_cold_half_from_the_device() {
    const Sample sample = make_file(4 * kMiB);
    const Mapping half = keep_in_kernel_cache(sample, sample.size / 2);

    const File file(sample.path);
    EXPECT_TRUE(reads_right(file, sample, 0, 1));
    const uint64_t before = device_bytes_read(daemon_pid());
    EXPECT_TRUE(reads_right(file, sample, 0, sample.size));
    EXPECT_EQ(file.stats().cache_bytes, sample.size + 1);
    EXPECT_EQ(count("/copied_bytes"), half.size());
    EXPECT_EQ(count("/device_bytes"), half.size());
    EXPECT_EQ(device_bytes_read(daemon_pid()) - before, half.size());
  }
};

TEST_F(KernelFirst, CopiesWhatTheKernelHas) {
  start(16 * kMiB, {"--prefetch", "none"});
  expect_only_the_cold_half_from_the_device();
}

TEST_F(KernelFirst, DoesSoForAnotherUsersFileOfWhichTheKernelWillNotTell) {
  SKIP_UNLESS_ROOT();
  grant_socket_to(kNobody);
  // Such a daemon cannot lease the file either.
  start(16 * kMiB, {"--prefetch", "none", "--relaxed", "*/file0"}, [] { become(kNobody); });
  expect_only_the_cold_half_from_the_device();
}

}  // namespace
}  // namespace pagecast::test
