#include "cache/coherence/leases.hpp"

#include <fcntl.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <csignal>

#include "common/error.hpp"

namespace pagecast {
namespace {

/// A real-time signal names its descriptor. When their queue is full the kernel sends plain SIGIO.
int break_signal() { return SIGRTMIN + 1; }

}  // namespace

sigset_t Leases::block_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, break_signal());
  sigaddset(&signals, SIGIO);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

Leases::Leases(Nanos writer_grace) : writers_(writer_grace) {
  const sigset_t signals = block_signals();
  signals_.reset(checked(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
}

int Leases::take(int fd, Holder& holder) {
  const auto stamp = stamp_of(fd);
  if (stamp && !writers_.may_lease(*stamp)) return EAGAIN;
  if (fcntl(fd, F_SETSIG, break_signal()) != 0 || fcntl(fd, F_SETLEASE, F_RDLCK) != 0) return errno;
  holders_[fd] = {&holder, stamp ? stamp->identity : FileIdentity()};
  return 0;
}

void Leases::release(int fd) {
  const auto lease = holders_.extract(fd);
  released_.erase(fd);
  if (lease && fcntl(fd, F_GETLEASE) == F_RDLCK) {
    released_[fd] = lease.mapped().file;
  } else if (lease) {
    // A writer that waits already counts as having the file open, so a lease is granted only if it has gone.
    writers_.on_break(lease.mapped().file, /*turned_away=*/fcntl(fd, F_SETLEASE, F_RDLCK) == 0);
  }
  fcntl(fd, F_SETLEASE, F_UNLCK);
}

void Leases::poll() {
  signalfd_siginfo signal{};
  while (read(signals_.get(), &signal, sizeof signal) == sizeof signal) {
    if (signal.ssi_signo != SIGIO) {
      // It may be about a writer that came just as an earlier lease with the same number was being released.
      const auto earlier = check(signal.ssi_fd) ? released_.end() : released_.find(signal.ssi_fd);
      if (earlier != released_.end())
        writers_.on_break(released_.extract(earlier).mapped(), /*turned_away=*/true);
      continue;
    }
    for (auto next = holders_.begin(); next != holders_.end();) check((next++)->first);
  }
}

bool Leases::check(int fd) {
  const auto lease = holders_.find(fd);
  if (lease == holders_.end() || fcntl(fd, F_GETLEASE) == F_RDLCK) return false;
  lease->second.holder->on_break(fd);
  return true;
}

void Leases::audit() {
  constexpr size_t kAuditsPerTurn = 256;
  for (size_t left = std::min(holders_.size(), kAuditsPerTurn); left > 0 && any(); --left) {
    auto next = holders_.upper_bound(last_audited_);
    if (next == holders_.end()) next = holders_.begin();
    last_audited_ = next->first;
    next->second.holder->on_audit(next->first);
  }
}

}  // namespace pagecast
