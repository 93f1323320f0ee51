#include "shim/control.hpp"

#include <linux/close_range.h>
#include <poll.h>
#include <sys/single_threaded.h>
#include <sys/socket.h>

#include "common/packet_parts.hpp"
#include "protocol/find_daemon.hpp"
#include "shim/process.hpp"

/// The C library's clone under a name that neither the shim nor a sanitizer replaces.
// NOLINTNEXTLINE(clang-diagnostic-reserved-*, readability-identifier-naming)
extern "C" int __clone(int (*body)(void*), void* stack, int flags, void* argument, ...);

namespace pagecast::shim::control {
namespace {

using protocol::Reason;

struct ThreadJob {
  int wanted;
  bool (*job)(const void*);
  const void* context;
};

int run_with_own_table(void* argument) {
  const ThreadJob& task = *static_cast<ThreadJob*>(argument);
  // POSIX locks belong to a table, so closing the copies in this one drops none of the program's.
  if (system_call(SYS_close_range, task.wanted + 1, UINT32_MAX, CLOSE_RANGE_UNSHARE) == 0 && task.wanted > 0)
    system_call(SYS_close_range, 0, task.wanted - 1, 0);
  task.job(task.context);
  return 0;
}

/// The thread uses the caller's thread-local storage, while the caller waits. False if it cannot start.
bool run_in_thread(ThreadJob task) {
  constexpr size_t kStackBytes = 64 << 10;
  constexpr int kFlags =
      CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM | CLONE_CHILD_CLEARTID;
  auto* stack = static_cast<std::byte*>(map_zeroes(kStackBytes));
  if (stack == nullptr) return false;
  const long pid = system_call(SYS_getpid);
  std::atomic<int> running = 1;
  const int thread =
      __clone(run_with_own_table, stack + kStackBytes, kFlags, &task, nullptr, nullptr, &running);
  while (thread > 0 && running != 0) system_call(SYS_futex, &running, FUTEX_WAIT, 1, 0);
  // Until it has quite gone, calls such as unshare would take the program to have another thread.
  for (const Nanos deadline = now() + 10 * kMillisecond;
       thread > 0 && system_call(SYS_tgkill, pid, thread, 0) == 0 && now() < deadline;) {
    system_call(SYS_sched_yield);
  }
  system_call(SYS_munmap, stack, kStackBytes);
  return thread > 0;
}

/// The calls of protocol::find_daemon, made so that none is a cancellation point or comes back into the shim.
struct SocketCalls {
  static OwnFd connect(PathParts path) {
    sockaddr_un address{};
    if (!join_socket_address(path, address)) return {};
    OwnFd socket(system_call(SYS_socket, AF_UNIX, kPacketSocketType, 0));
    if (!socket || system_call(SYS_connect, socket.get(), &address, sizeof address) != 0) return {};
    return socket;
  }

  static uid_t user() { return static_cast<uid_t>(system_call(SYS_geteuid)); }

  static bool lstat(const char* path, struct stat& status) {
    return system_call(SYS_newfstatat, AT_FDCWD, path, &status, AT_SYMLINK_NOFOLLOW) == 0;
  }

  static bool peer(int socket, ucred& credentials) {
    socklen_t size = sizeof credentials;
    return system_call(SYS_getsockopt, socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size) == 0;
  }
};

bool send(int socket, const protocol::Request& request, std::span<const int> descriptors) {
  PacketHeader header(std::as_bytes(std::span(&request, 1)));
  return system_call(SYS_sendmsg, socket, header.prepare_to_send(descriptors), MSG_NOSIGNAL) >= 0;
}

Answer receive(int socket, Nanos timeout, std::span<OwnFd> received) {
  pollfd watch{.fd = socket, .events = POLLIN};
  timespec left = to_timespec(timeout);
  TEMP_FAILURE_RETRY(system_call(SYS_ppoll, &watch, 1, &left, 0, 0));
  Answer answer;
  PacketHeader header(std::as_writable_bytes(std::span(&answer.reply, 1)));
  const long size = system_call(SYS_recvmsg, socket, header.prepare_to_receive(), MSG_CMSG_CLOEXEC);
  if (size < 0) return {Reason::daemon_stalled};
  for (size_t i = 0; i < header.descriptors().size(); ++i) {
    OwnFd descriptor(header.descriptors()[i]);
    if (i < received.size()) received[i] = std::move(descriptor);
  }
  if (!header.is_whole(size)) return {Reason::daemon_stalled};
  // A daemon of an older release is of no more use than none.
  if (answer.reply.version != protocol::kVersion) return {Reason::no_daemon};
  if (header.lost_descriptors()) return {Reason::limit};
  return answer;
}

}  // namespace

void run_unseen(int wanted, bool (*job)(const void*), const void* context) {
  const BlockedSignals blocked;
  const bool alone = __libc_single_threaded != 0;
  if (alone && job(context)) return;
  if (!run_in_thread({wanted, job, context}) && !alone) job(context);
}

Answer exchange(const protocol::Request& request, std::span<const int> sent, Nanos timeout,
                std::span<OwnFd> received) {
  const OwnFd socket = protocol::find_daemon<SocketCalls>(process::settings.socket.data(),
                                                          process::settings.runtime_folder.data());
  if (!socket && (errno == EMFILE || errno == ENFILE)) return {Reason::limit};
  if (!socket) return {errno == EAGAIN ? Reason::daemon_stalled : Reason::no_daemon};
  return send(socket.get(), request, sent) ? receive(socket.get(), timeout, received)
                                           : Answer{Reason::daemon_stalled};
}

bool fetch_handout(const char* state_path, std::span<OwnFd> received) {
  constexpr Nanos kTimeout = 250 * kMillisecond;
  const OwnFd socket = protocol::connect_trusted<SocketCalls>({state_path, protocol::kHandoutSuffix});
  return socket && receive(socket.get(), kTimeout, received).failure == Reason::none;
}

Answer call(const protocol::Request& request, int fd, Nanos timeout) {
  Answer answer;
  run_unseen(fd, [&] {
    answer = exchange(request, {&fd, fd < 0 ? 0U : 1U}, timeout);
    return answer.failure != Reason::limit;
  });
  return answer;
}

}  // namespace pagecast::shim::control
