#include "cache/leases.hpp"

#include <fcntl.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <csignal>

#include "base/error.hpp"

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
  if (const auto stamp = stamp_of(fd); stamp && !writers_.may_lease(*stamp)) return EAGAIN;
  if (fcntl(fd, F_SETSIG, break_signal()) != 0 || fcntl(fd, F_SETLEASE, F_RDLCK) != 0) return errno;
  holders_[fd] = &holder;
  return 0;
}

void Leases::release(int fd) {
  fcntl(fd, F_SETLEASE, F_UNLCK);
  holders_.erase(fd);
}

void Leases::poll() {
  signalfd_siginfo signal{};
  while (read(signals_.get(), &signal, sizeof signal) == sizeof signal) {
    if (signal.ssi_signo != SIGIO) {
      check(signal.ssi_fd);
      continue;
    }
    for (auto next = holders_.begin(); next != holders_.end();) check((next++)->first);
  }
}

void Leases::check(int fd) {
  // The signal may be about an earlier file with the same descriptor number.
  const auto holder = holders_.find(fd);
  if (holder == holders_.end() || fcntl(fd, F_GETLEASE) == F_RDLCK) return;
  // A writer that waits already counts as having the file open, so a lease is granted only if it has gone.
  const bool turned_away = fcntl(fd, F_SETLEASE, F_RDLCK) == 0;
  if (const auto stamp = stamp_of(fd)) writers_.on_break(stamp->identity, turned_away);
  holder->second->on_break(fd);
}

void Leases::audit() {
  constexpr size_t kAuditsPerTurn = 256;
  for (size_t left = std::min(holders_.size(), kAuditsPerTurn); left > 0 && any(); --left) {
    auto next = holders_.upper_bound(last_audited_);
    if (next == holders_.end()) next = holders_.begin();
    last_audited_ = next->first;
    next->second->on_audit(next->first);
  }
}

}  // namespace pagecast
