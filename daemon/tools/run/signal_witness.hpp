#pragma once

#include <sys/signalfd.h>

#include <functional>
#include <string>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// A child that sits in this process's group with every signal blocked. Nothing else tells a signal that was
/// sent to the whole group from one that was sent to this process alone. It also acts for this process while
/// that is stopped, or once it has been killed.
class SignalWitness {
 public:
  /// Requires that all signals are blocked. If this process dies, the witness kills the program and calls
  /// `clean_up`.
  SignalWitness(const std::vector<std::string>& command, const std::function<void()>& clean_up);
  SignalWitness(const SignalWitness&) = delete;
  SignalWitness& operator=(const SignalWitness&) = delete;
  ~SignalWitness();

  pid_t pid() const { return pid_; }
  void set_program(pid_t program) const;
  /// From now on it does nothing, and ends while this process goes on.
  void dismiss() const;
  /// Whether the witness was sent the signal that this process has just taken.
  bool claim_copy(const signalfd_siginfo& signal) const;
  /// Call before this process stops. The witness continues it if the program is continued alone.
  void wake_me_with_program() const;

 private:
  UniqueFd socket_;
  pid_t pid_ = 0;
};

}  // namespace pagecast
