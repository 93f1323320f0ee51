#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/process.hpp"
#include "protocol/run_state.hpp"
#include "service/listener.hpp"
#include "tools/run/shimmed_run.hpp"

namespace pagecast {

/// The daemon behind one `pagecast run`: the one that is running, or else a private one, which starts only
/// when somebody connects to its socket. It keeps what the shim is told of the daemon up to date, so that the
/// shim need not connect to find out.
class RunDaemon {
 public:
  /// `state` must outlive this. With any `serve_flags`, the daemon is a private one, which listens at
  /// `socket`.
  RunDaemon(protocol::RunState& state, const std::string& socket, const RunOptions& options);
  RunDaemon(const RunDaemon&) = delete;
  RunDaemon& operator=(const RunDaemon&) = delete;
  ~RunDaemon();

  bool is_private() const { return !socket_.empty(); }
  /// Starts a private daemon, and waits until it serves. Throws if it does not.
  void start_now();

  /// Readable when `attend` has work. It may be -1.
  int descriptor() const { return listener_ ? listener_->descriptor() : connection_.get(); }
  void on_readable();

 private:
  bool adopt_running_daemon();
  void start();
  void ask_for_rules();
  /// False if the daemon has hung up, or is of another release.
  bool receive_rules();

  protocol::RunState& state_;
  std::vector<std::string> flags_;
  std::string socket_;
  std::optional<Listener> listener_;  // while the daemon is dormant
  UniqueFd connection_;
  std::optional<ChildProcess> process_;
};

}  // namespace pagecast
