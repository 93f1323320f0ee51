#pragma once

#include <csignal>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tools/run/signal_witness.hpp"

namespace pagecast {

/// Runs a program as a child, and stands in for it. Whoever signals this process or waits for it sees what
/// they would have seen of the program: each signal reaches the program once, and this process stops and ends
/// as the program does. From construction on, no signal that can be caught affects this process. It must have
/// no other thread.
class ProcessProxy {
 public:
  ProcessProxy();

  /// If this process is killed, the program is killed too, and `clean_up` runs
  /// in another process. Afterwards only the program has the descriptors that this process inherited, so that
  /// their other ends see it close them; but with `keep_errors`, this process keeps standard error.
  void start(const std::vector<std::string>& command, const std::function<void()>& clean_up,
             bool keep_errors);

  /// Readable when `relay` has work.
  int descriptor() const { return signals_.get(); }
  /// Passes signals and stops on. Returns false once the program has ended.
  bool relay();

  /// Requires that it has ended. Returns its status as a shell gives it: 128 plus the number of a fatal
  /// signal.
  int reap();
  /// Requires `reap`. Ends this process by the signal that ended the program, if any did.
  void die_as_program_did();

 private:
  pid_t spawn(const std::vector<std::string>& command) const;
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
