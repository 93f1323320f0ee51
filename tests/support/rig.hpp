#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <optional>
#include <pagecast/pagecast.hpp>

#include "base/files.hpp"
#include "base/units.hpp"
#include "common/mapping.hpp"
#include "replay/real_io/content.hpp"
#include "replay/real_io/private_daemon.hpp"
#include "support/programs.hpp"
#include "support/setting.hpp"

namespace pagecast::test {

inline constexpr uint64_t kPage = 4096;
inline constexpr uid_t kNobody = 65534;

/// A file whose bytes are Content(seed).
struct Sample {
  std::string path;
  uint64_t size = 0;
  uint64_t seed = 0;

  uint64_t pages() const { return size / kPage; }
};

/// A fixture with a scratch folder and a socket of its own, at which `start` runs a real daemon. It skips the
/// test if no folder is on a file system that the daemon can cache.
class Rig : public testing::Test {
 protected:
  void SetUp() override;

  /// Starts the daemon, in place of any earlier one, and returns once it listens. `prepare` runs in the
  /// daemon's process before it starts. A size of 0 is left to the flags.
  void start(uint64_t cache_bytes, std::vector<std::string> flags = {},
             const std::function<void()>& prepare = {});
  void kill_daemon();
  /// Sends SIGSTOP, and returns once the daemon has stopped.
  void stop_daemon();
  void continue_daemon();
  pid_t daemon_pid() { return daemon_->process().pid(); }
  ChildProcess& daemon() { return daemon_->process(); }

  /// Makes a file whose content differs from that of all the test's other files.
  Sample make_file(uint64_t size);
  /// The same, but so old that the daemon keeps its pages after the last close.
  Sample make_settled_file(uint64_t size);
  /// Writes other content over it, in place.
  void rewrite(Sample& sample);

  /// A value of `status --json`, by JSON pointer, such as "/files/0/hits".
  uint64_t count(const std::string& pointer) const;
  std::string text(const std::string& pointer) const;

  /// A copy of the program, since another user may have no way into the build directory.
  std::string program_for_anyone() const;

  const ScratchDirectory& files() const { return *files_; }
  std::string socket() const { return (granted_ ? *granted_ : sockets_) / "socket"; }
  /// Moves the socket to a folder that root has given to `user`, where clients trust that user's daemon.
  void grant_socket_to(uid_t user);

 private:
  ScratchDirectory sockets_{std::filesystem::temp_directory_path()};
  std::optional<ScratchDirectory> granted_;
  std::optional<ScratchDirectory> files_;
  std::optional<PrivateDaemon> daemon_;
  uint64_t last_seed_ = 0;
};

/// Whether the read gives just what the sample holds there.
testing::AssertionResult reads_right(const File& file, const Sample& sample, uint64_t offset, uint64_t length,
                                     uint64_t next_use = PAGECAST_UNKNOWN, unsigned flags = 0);
testing::AssertionResult reads_right(const File& file, const Sample& sample, std::span<const Range> order);

/// One range a page.
std::vector<Range> in_order(uint64_t first_page, uint64_t pages);
std::vector<Range> shuffled(uint64_t pages, uint64_t seed = 1);

/// Reads the first bytes of a sample, or all, into the kernel's cache. They stay there as long as the result
/// does, if this user may lock so much, even on a machine that reclaims idle pages.
Mapping keep_in_kernel_cache(const Sample& sample, uint64_t bytes = 0);

/// Counts the machine's pages of a sample, from `first` up to `end`, that are in the kernel's cache.
uint64_t cached_pages(const Sample& sample, uint64_t first = 0, uint64_t end = UINT64_MAX);

/// Polls the condition for up to thirty seconds, and returns whether it came true.
bool eventually(const std::function<bool()>& condition);

/// Runs assertions in a child process, and says whether they all held.
bool holds_in_child(const std::function<void()>& body);

/// Changes the process's user and group for good. It throws unless the caller is root.
void become(uid_t user);

/// Moves the caller into a mount namespace of its own. Returns false if that is not allowed.
bool isolate_mounts();
/// Calls isolate_mounts, and then mounts a file system that needs no device.
bool mount_privately(const char* type, const std::string& place, const std::string& options);

/// Makes a system call fail from now on: always, or only if its second argument is `command`.
void refuse_system_call(long number, int error, std::optional<uint32_t> command = {});

}  // namespace pagecast::test

#define SKIP_UNLESS_ROOT() \
  if (geteuid() != 0) GTEST_SKIP() << "only root can act as other users or mount file systems"
