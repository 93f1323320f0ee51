#pragma once

#include <cassert>
#include <csignal>

#include "base/process.hpp"
#include "common/clock.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Catches the signals that ask a command to stop, and can run a program of the user's as a child. The
/// constructor blocks SIGINT, SIGTERM, SIGHUP, SIGQUIT and SIGCHLD on the calling thread for good, so
/// construct it before any other thread starts. The destructor kills a program that is still running.
class Program {
 public:
  /// The exit statuses that a shell gives for a program that it cannot start.
  static constexpr int kNotRunnable = 126;
  static constexpr int kNotFound = 127;

  /// Returns the one of those that stands for `error`, the errno of a failed exec.
  static int status_for(int error) { return error == ENOENT ? kNotFound : kNotRunnable; }

  Program();

  /// Starts `command`, looked up on PATH. `prepare` runs in the child before the exec. If the exec fails, the
  /// child prints the cause and exits with status_for(). Requires that no program was started before.
  void start(const std::vector<std::string>& command, const std::function<void()>& prepare);
  bool started() const { return child_.has_value(); }
  /// Requires that a program was started.
  pid_t pid() const {
    assert(started());
    return child_->pid();
  }
  bool running() { return child_ && child_->running(); }

  /// Consumes the pending signals, and returns whether any but SIGCHLD was among them. Each of those is
  /// passed on to the program, unless it came from the terminal, which signals the program too.
  bool take_interruption();
  /// Sleeps for `time`, but returns early if one of the blocked signals is pending.
  void sleep(Nanos time);
  /// Is readable whenever `sleep` would return early.
  int descriptor() const { return signals_.get(); }
  /// Waits for the program, passing signals on to it, and returns its status as ChildProcess::wait() does.
  /// Returns 0 if none was started.
  int wait();

 private:
  sigset_t old_mask_{};
  UniqueFd signals_;
  std::optional<ChildProcess> child_;
};

}  // namespace pagecast
