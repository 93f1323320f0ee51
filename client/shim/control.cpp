#include "shim/control.hpp"

#include <linux/close_range.h>
#include <poll.h>
#include <sys/single_threaded.h>
#include <sys/socket.h>

#include <charconv>

#include "protocol/names.hpp"
#include "shim/process.hpp"

/// The C library's clone under a name that neither the shim nor a sanitizer replaces.
// NOLINTNEXTLINE(clang-diagnostic-reserved-*, readability-identifier-naming)
extern "C" int __clone(int (*body)(void*), void* stack, int flags, void* argument, ...);

namespace pagecast::shim::control {
namespace {

using protocol::Reason;

struct Errand {
  int wanted;
  bool (*job)(const void*);
  const void* context;
};

int run_with_own_table(void* argument) {
  const Errand& errand = *static_cast<Errand*>(argument);
  // POSIX locks belong to a table, so closing the copies in this one drops none of the program's.
  if (system_call(SYS_close_range, errand.wanted + 1, UINT32_MAX, CLOSE_RANGE_UNSHARE) == 0 &&
      errand.wanted > 0)
    system_call(SYS_close_range, 0, errand.wanted - 1, 0);
  errand.job(errand.context);
  return 0;
}

/// The thread uses the caller's thread-local storage, while the caller waits. False if it cannot start.
bool run_in_thread(Errand errand) {
  constexpr size_t kStackBytes = 64 << 10;
  constexpr int kFlags =
      CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM | CLONE_CHILD_CLEARTID;
  auto* stack = static_cast<std::byte*>(map_zeroes(kStackBytes));
  if (stack == nullptr) return false;
  const long pid = system_call(SYS_getpid);
  std::atomic<int> running = 1;
  const int thread =
      __clone(run_with_own_table, stack + kStackBytes, kFlags, &errand, nullptr, nullptr, &running);
  while (thread > 0 && running != 0) system_call(SYS_futex, &running, FUTEX_WAIT, 1, 0);
  // Until it has quite gone, calls such as unshare would take the program to have another thread.
  for (const Nanos deadline = now() + 10 * kMillisecond;
       thread > 0 && system_call(SYS_tgkill, pid, thread, 0) == 0 && now() < deadline;) {
    system_call(SYS_sched_yield);
  }
  system_call(SYS_munmap, stack, kStackBytes);
  return thread > 0;
}

OwnFd connect_to(std::initializer_list<const char*> parts) {
  sockaddr_un address{.sun_family = AF_UNIX};
  size_t length = 0;
  for (const char* part : parts) {
    for (; *part != '\0' && length + 1 < sizeof address.sun_path; ++part) address.sun_path[length++] = *part;
  }
  OwnFd socket(system_call(SYS_socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket || system_call(SYS_connect, socket.get(), &address, sizeof address) != 0) return {};
  return socket;
}

/// Looks where protocol::connect_to_daemon does.
OwnFd connect_to_daemon() {
  const process::Settings& settings = process::settings;
  if (settings.socket[0] != '\0') return connect_to({settings.socket.data()});
  const auto user = static_cast<uid_t>(system_call(SYS_geteuid));
  std::array<char, 16> digits{};
  std::to_chars(digits.data(), &digits.back(), user);
  OwnFd socket = settings.runtime_folder[0] != '\0'
                     ? connect_to({settings.runtime_folder.data(), protocol::kUserSocketName})
                     : connect_to({protocol::kUserFolderPrefix, digits.data(), protocol::kUserSocketName});
  ucred peer{};
  socklen_t size = sizeof peer;
  const bool known =
      socket && system_call(SYS_getsockopt, socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
  return known && (peer.uid == user || peer.uid == 0) ? std::move(socket)
                                                      : connect_to({protocol::kSystemSocket});
}

/// A control message with room for as many descriptors as any request or reply has.
struct Rights {
  alignas(cmsghdr) std::array<std::byte, sizeof(cmsghdr)> header{};
  std::array<int, 4> descriptors{};

  cmsghdr& head() { return *reinterpret_cast<cmsghdr*>(header.data()); }
};

bool send(int socket, protocol::Request request, std::span<const int> descriptors) {
  iovec data{&request, sizeof request};
  msghdr message{.msg_iov = &data, .msg_iovlen = 1};
  Rights rights;
  if (!descriptors.empty()) {
    rights.head() = {CMSG_LEN(descriptors.size_bytes()), SOL_SOCKET, SCM_RIGHTS};
    // Not by memcpy, where a thread sanitizer would find races on a stack that it does not know.
    for (size_t i = 0; i < rights.descriptors.size(); ++i)
      rights.descriptors[i] = i < descriptors.size() ? descriptors[i] : -1;
    message.msg_control = &rights;
    message.msg_controllen = CMSG_SPACE(descriptors.size_bytes());
  }
  return system_call(SYS_sendmsg, socket, &message, MSG_NOSIGNAL) >= 0;
}

Answer receive(int socket, Nanos patience, std::span<OwnFd> received) {
  pollfd watch{.fd = socket, .events = POLLIN};
  timespec left = to_timespec(patience);
  TEMP_FAILURE_RETRY(system_call(SYS_ppoll, &watch, 1, &left, 0, 0));
  Answer answer;
  iovec data{&answer.reply, sizeof answer.reply};
  Rights rights;
  msghdr message{.msg_iov = &data, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  const long size = system_call(SYS_recvmsg, socket, &message, MSG_CMSG_CLOEXEC);
  for (size_t i = 0; size >= 0 && CMSG_LEN(i * sizeof(int)) < rights.head().cmsg_len; ++i) {
    OwnFd descriptor(rights.descriptors[i]);
    if (i < received.size()) received[i] = std::move(descriptor);
  }
  if (size != sizeof answer.reply) return {Reason::daemon_stalled};
  // A daemon of an older release is of no more use than none.
  if (answer.reply.version != protocol::kVersion) return {Reason::no_daemon};
  if ((message.msg_flags & MSG_CTRUNC) != 0) return {Reason::limit};
  return answer;
}

}  // namespace

void run_unseen(int wanted, bool (*job)(const void*), const void* context) {
  const BlockedSignals blocked;
  const bool alone = __libc_single_threaded != 0;
  if (alone && job(context)) return;
  if (!run_in_thread({wanted, job, context}) && !alone) job(context);
}

Answer exchange(const protocol::Request& request, std::span<const int> sent, Nanos patience,
                std::span<OwnFd> received) {
  const OwnFd socket = connect_to_daemon();
  if (!socket && (errno == EMFILE || errno == ENFILE)) return {Reason::limit};
  if (!socket) return {errno == EAGAIN ? Reason::daemon_stalled : Reason::no_daemon};
  return send(socket.get(), request, sent) ? receive(socket.get(), patience, received)
                                           : Answer{Reason::daemon_stalled};
}

Answer call(const protocol::Request& request, int fd, Nanos patience) {
  Answer answer;
  run_unseen(fd, [&] {
    answer = exchange(request, {&fd, fd < 0 ? 0U : 1U}, patience);
    return answer.failure != Reason::limit;
  });
  return answer;
}

}  // namespace pagecast::shim::control
