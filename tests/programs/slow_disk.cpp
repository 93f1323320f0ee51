// slow_disk SIZE DEVICE COMMAND...
//
// Runs a command beside an ext4 file system whose reads take as long as `replay --device DEVICE` says. Writes
// are not delayed. The disk is held in memory, is seen by nobody else, and goes with the command, to which
// BENCH_DIR names its folder and BENCH_DEVICE its device. It needs root.

#define FUSE_USE_VERSION 35

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <linux/fs.h>
#include <linux/loop.h>
#include <poll.h>
#include <sched.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <thread>

#include "base/files.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "replay/timed/device_queue.hpp"

namespace pagecast {
namespace {

int checked(int result, const std::string& what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

/// A FUSE mount whose root is one file, and the thread that serves it.
class SlowFile {
 public:
  SlowFile(const std::string& path, uint64_t size, const DeviceModel& device) : device_(device, 12) {
    void* bytes =
        mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    checked(bytes == MAP_FAILED ? -1 : 0, "cannot hold the disk in memory");
    content_ = {static_cast<char*>(bytes), size};
    const UniqueFd place(checked(open(path.c_str(), O_CREAT | O_RDONLY | O_CLOEXEC, 0600), path));
    std::array<char*, 1> name{program_invocation_name};
    fuse_args arguments = FUSE_ARGS_INIT(1, name.data());
    const fuse_lowlevel_ops calls = operations();
    session_.reset(fuse_session_new(&arguments, &calls, sizeof calls, this));
    if (!session_ || fuse_session_mount(session_.get(), path.c_str()) != 0) throw Error("cannot mount FUSE");
    server_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  }
  SlowFile(const SlowFile&) = delete;
  SlowFile& operator=(const SlowFile&) = delete;
  ~SlowFile() {
    server_ = {};
    fuse_session_unmount(session_.get());
    munmap(content_.data(), content_.size());
  }

 private:
  static SlowFile& of(fuse_req_t request) { return *static_cast<SlowFile*>(fuse_req_userdata(request)); }

  std::span<char> part(off_t offset, size_t length) const {
    const std::span<char> rest = content_.subspan(std::min<size_t>(offset, content_.size()));
    return rest.first(std::min(length, rest.size()));
  }

  static fuse_lowlevel_ops operations() {
    fuse_lowlevel_ops calls{};
    calls.init = [](void*, fuse_conn_info* connection) {
      connection->max_background = connection->congestion_threshold = 1024;
    };
    calls.getattr = [](fuse_req_t request, fuse_ino_t inode, fuse_file_info*) {
      struct stat facts {};
      facts.st_ino = inode;
      facts.st_mode = S_IFREG | 0600;
      facts.st_size = std::ssize(of(request).content_);
      fuse_reply_attr(request, &facts, 1e6);
    };
    calls.read = [](fuse_req_t request, fuse_ino_t, size_t length, off_t offset, fuse_file_info*) {
      SlowFile& file = of(request);
      file.reads_.emplace(file.device_.start(now(), pages_touched(offset, length, 12)),
                          std::pair(request, file.part(offset, length)));
    };
    calls.write = [](fuse_req_t request, fuse_ino_t, const char* bytes, size_t length, off_t offset,
                     fuse_file_info*) {
      const std::span<char> place = of(request).part(offset, length);
      std::memcpy(place.data(), bytes, place.size());
      fuse_reply_write(request, place.size());
    };
    return calls;
  }

  void serve(const std::stop_token& stop) {
    prctl(PR_SET_TIMERSLACK, 1);
    fuse_buf message{};  // NOLINT(bugprone-invalid-enum-default-initialization): no flags are wanted
    pollfd kernel{.fd = fuse_session_fd(session_.get()), .events = POLLIN};
    while (!stop.stop_requested()) {
      constexpr Nanos kLongestSleep = 100 * kMillisecond;
      const timespec sleep{
          .tv_nsec = reads_.empty() ? kLongestSleep
                                    : std::clamp<Nanos>(reads_.begin()->first - now(), 0, kLongestSleep)};
      if (ppoll(&kernel, 1, &sleep, nullptr) > 0 && fuse_session_receive_buf(session_.get(), &message) > 0)
        fuse_session_process_buf(session_.get(), &message);
      for (; !reads_.empty() && reads_.begin()->first <= now(); reads_.erase(reads_.begin())) {
        const auto [request, bytes] = reads_.begin()->second;
        fuse_reply_buf(request, bytes.data(), bytes.size());
      }
    }
    std::free(message.mem);
  }

  DeviceQueue device_;
  std::span<char> content_;
  std::multimap<Nanos, std::pair<fuse_req_t, std::span<char>>> reads_;  // by their ends
  std::unique_ptr<fuse_session, decltype(&fuse_session_destroy)> session_{nullptr, fuse_session_destroy};
  std::jthread server_;
};

/// Returns the exit status, as a shell does.
int run(std::vector<const char*> command) {
  command.push_back(nullptr);
  pid_t child = 0;
  errno = posix_spawnp(&child, command[0], nullptr, nullptr, const_cast<char**>(command.data()), environ);
  checked(errno == 0 ? 0 : -1, command[0]);
  int status = 0;
  checked(waitpid(child, &status, 0), "waitpid");
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/// A new file system, on a loop device over a file.
class LoopMount {
 public:
  LoopMount(const std::string& file, std::string folder) : folder_(std::move(folder)) {
    constexpr unsigned long kUsualReadahead = 256;  // sectors
    const UniqueFd control(checked(open("/dev/loop-control", O_RDWR | O_CLOEXEC), "/dev/loop-control"));
    const std::string device = "/dev/loop" + std::to_string(checked(ioctl(control.get(), LOOP_CTL_GET_FREE),
                                                                    "no loop device is free"));
    loop_ = UniqueFd(checked(open(device.c_str(), O_RDWR | O_CLOEXEC), device));
    const UniqueFd backing(checked(open(file.c_str(), O_RDWR | O_DIRECT | O_CLOEXEC), file));
    loop_config config{.fd = static_cast<uint32_t>(backing.get())};
    config.info.lo_flags = LO_FLAGS_AUTOCLEAR | LO_FLAGS_DIRECT_IO;
    checked(ioctl(loop_.get(), LOOP_CONFIGURE, &config), device);
    if (run({"mkfs.ext4", "-q", "-b4096", "-Enodiscard,assume_storage_prezeroed=1", device.c_str()}) != 0)
      throw Error("mkfs.ext4 failed");
    std::filesystem::create_directory(folder_);
    checked(mount(device.c_str(), folder_.c_str(), "ext4", MS_NOATIME, nullptr), "cannot mount " + device);
    ioctl(loop_.get(), BLKRAGET, &readahead_);
    ioctl(loop_.get(), BLKRASET, kUsualReadahead);
  }
  LoopMount(const LoopMount&) = delete;
  LoopMount& operator=(const LoopMount&) = delete;
  ~LoopMount() {
    umount2(folder_.c_str(), MNT_DETACH);
    ioctl(loop_.get(), BLKRASET, readahead_);
  }

 private:
  std::string folder_;
  UniqueFd loop_;
  unsigned long readahead_ = 0;  // as it was found
};

int run_beside_disk(std::span<char*> words) {
  if (words.size() < 3) throw UsageError("usage: slow_disk SIZE DEVICE COMMAND...");
  const uint64_t size = parse_size(words[0]);
  const DeviceModel device = parse_device(words[1]);
  checked(unshare(CLONE_NEWNS), "cannot make a mount namespace");
  checked(mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr), "cannot make mounts private");
  const ScratchDirectory scratch("/var/tmp");
  // A server under test may run as another user.
  std::filesystem::permissions(scratch.path(), std::filesystem::perms::others_exec,
                               std::filesystem::perm_options::add);
  const std::string folder = scratch.path() + "/disk";
  setenv("BENCH_DIR", folder.c_str(), 1);
  setenv("BENCH_DEVICE", words[1], 1);
  const SlowFile file(scratch.path() + "/image", size, device);
  const LoopMount disk(scratch.path() + "/image", folder);
  return run({words.begin() + 2, words.end()});
}

}  // namespace
}  // namespace pagecast

int main(int count, char** words) {
  try {
    return pagecast::run_beside_disk(std::span(words, count).subspan(1));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "slow_disk: %s\n", error.what());
    return 125;
  }
}
