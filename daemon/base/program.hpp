#pragma once

#include <csignal>

#include "base/process.hpp"
#include "common/clock.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// A program of the user's, if one is started. From construction on, SIGINT, SIGTERM, SIGHUP and SIGQUIT
/// do not end this process, and are passed on to that program.
class Program {
 public:
  /// Exit statuses, as from a shell.
  static constexpr int kNotRunnable = 126;
  static constexpr int kNotFound = 127;

  /// For a program that could not be started, by the error of exec.
  static int status_for(int error) { return error == ENOENT ? kNotFound : kNotRunnable; }

  Program();

  /// `prepare` runs in the child.
  void start(const std::vector<std::string>& command, const std::function<void()>& prepare);
  bool started() const { return child_.has_value(); }
  pid_t pid() const { return child_->pid(); }
  bool running() { return child_ && child_->running(); }

  /// Whether one of those signals has come since the last call.
  bool take_interruption();
  /// Returns early for a signal, or when a child ends.
  void sleep(Nanos time);
  /// The program's exit status, or 0 without one.
  int wait();

 private:
  sigset_t old_mask_{};
  UniqueFd signals_;
  std::optional<ChildProcess> child_;
};

}  // namespace pagecast
