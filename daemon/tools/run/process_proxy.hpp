#pragma once

#include <csignal>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tools/run/signal_witness.hpp"

namespace pagecast {

/// Runs a program as a child, and makes this process behave towards others as the program does. A signal sent
/// to this process reaches the program once, and this process stops and ends when and how the program does.
/// The constructor blocks every signal for good. The process must have no other thread.
class ProcessProxy {
 public:
  using Variables = std::vector<std::pair<std::string, std::string>>;

  ProcessProxy();

  /// Starts `command`, looked up on PATH, with `variables` added to its environment. If this process is later
  /// killed, the program is killed too, and `clean_up` runs in another process.
  ///
  /// This process then closes the descriptors that it inherited, so that their other ends see the program
  /// close them. With `keep_errors` it keeps standard error. Requires that no program was started before.
  void start(const std::vector<std::string>& command, const std::function<void()>& clean_up, bool keep_errors,
             const Variables& variables = {});
  bool has_started() const { return program_ != 0; }
  pid_t program() const { return program_; }
  /// In place of `start`, replaces this process with the program.
  [[noreturn]] void become(const std::vector<std::string>& command);

  /// Returns a descriptor that is readable when relay() has work.
  int descriptor() const { return signals_.get(); }
  /// Forwards the pending signals to the program. If the program has stopped, it stops this process too,
  /// until it is continued. Returns false once the program has ended. Requires that a program was started.
  bool relay();

  /// Waits for the program, and returns its exit status, or 128 plus the number of the signal that killed it.
  /// Signals are no longer forwarded, so call it once relay() has returned false. Requires that a program was
  /// started.
  int reap();
  /// If reap() found that a signal killed the program, kills this process with the same signal, without a
  /// core dump. Otherwise it returns.
  void die_as_program_did();

 private:
  /// Returns the errno of its failure.
  int execute_program(const std::vector<char*>& words, char* const* environment) const;
  pid_t spawn(const std::vector<std::string>& command, const Variables& variables) const;
  bool has_reached_program(int number, bool was_for_group) const;
  void forward(const signalfd_siginfo& signal);
  void stop_as_program_did(int signal);

  std::vector<int> inherited_;
  sigset_t old_mask_{};
  sigset_t before_program_{};  // signals that came before it could get them
  sighandler_t old_child_handler_;
  UniqueFd signals_;
  pid_t program_ = 0;
  int fatal_signal_ = 0;
  std::optional<SignalWitness> witness_;
};

}  // namespace pagecast
