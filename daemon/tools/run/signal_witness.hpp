#pragma once

#include <sys/signalfd.h>

#include <functional>
#include <string>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// A helper process that tells whether a signal was sent to this process alone or to its whole group, which
/// the kernel does not say. It sits in the same group with every signal blocked, and so collects a copy of
/// each signal to the group. It also acts for this process while that is stopped, or once it has been killed.
class SignalWitness {
 public:
  /// Forks the witness, which puts `command` in its process title. If this process dies, the witness kills
  /// the program and calls `clean_up`. Requires that all signals are blocked.
  SignalWitness(const std::vector<std::string>& command, const std::function<void()>& clean_up);
  SignalWitness(const SignalWitness&) = delete;
  SignalWitness& operator=(const SignalWitness&) = delete;
  ~SignalWitness();

  pid_t pid() const { return pid_; }
  /// Tells the witness which process is the program. Call it once, before claim_copy() or
  /// wake_me_with_program().
  void set_program(pid_t program) const;
  /// Kills the witness without waiting for it, so that it will neither kill the program nor clean up.
  void dismiss() const;
  /// Returns whether the witness also got the signal that this process has just read, and if so consumes its
  /// copy.
  bool claim_copy(const signalfd_siginfo& signal) const;
  /// Call this before this process stops itself. The witness then continues it if only the program is
  /// continued.
  void wake_me_with_program() const;

 private:
  UniqueFd socket_;
  pid_t pid_ = 0;
};

}  // namespace pagecast
