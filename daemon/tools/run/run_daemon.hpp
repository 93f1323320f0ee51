#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/process.hpp"
#include "common/headroom_gauge.hpp"
#include "protocol/run_state.hpp"
#include "service/listener.hpp"
#include "tools/run/shimmed_run.hpp"

namespace pagecast {

/// Returns the part of the headroom that a private daemon may take for pages. An eighth of the limit is left
/// for the kernel's cache and for the program to grow.
uint64_t spare_memory(const Headroom& headroom);

/// The daemon that one `pagecast run` uses. That is the one already running, or else a private one, which is
/// started when it is first needed and killed with this object. This class publishes what it knows of the
/// daemon in the RunState, so that the shim need not connect to find out.
class RunDaemon {
 public:
  /// Uses a running daemon if there is one and `options` has no `serve_flags`. Otherwise it listens at
  /// `socket` for a private daemon, and starts that at once if `options` pins files or reserves memory.
  /// Throws if either step fails. `state` must outlive this object.
  RunDaemon(protocol::RunState& state, const std::string& socket, const RunOptions& options);
  RunDaemon(const RunDaemon&) = delete;
  RunDaemon& operator=(const RunDaemon&) = delete;

  bool is_private() const { return !socket_.empty(); }
  /// Starts the private daemon and waits until it serves. Throws Error if it does not within 30 seconds. Does
  /// nothing if the daemon is not private or has been started, or if there is no memory for it.
  void start_now();

  /// Returns the descriptor to poll, or -1 if there is none. It can change with each call of on_readable().
  int descriptor() const { return listener_ ? listener_->descriptor() : connection_.get(); }
  /// Starts the private daemon because a client has connected, or takes the daemon's reply about its rules.
  void on_readable();
  /// Ends the private daemon if the program is about to need its memory. Returns in how many milliseconds to
  /// call this again, or -1 for never.
  int guard_memory();
  /// Says why the program has had to do without a daemon, if it has.
  const std::string& obstacle() const { return obstacle_; }

 private:
  bool adopt_running_daemon();
  /// Returns false if there is no memory for it.
  bool start();
  void ask_for_rules();
  /// Returns false if the daemon has hung up, or speaks another version of the protocol.
  bool receive_rules();

  protocol::RunState& state_;
  std::vector<std::string> flags_;
  std::string socket_;
  bool takes_spare_memory_ = false;
  std::optional<Listener> listener_;  // while the daemon is dormant
  UniqueFd connection_;
  std::optional<ChildProcess> process_;
  HeadroomGauge gauge_;
  bool was_short_ = false;
  std::string obstacle_;
};

}  // namespace pagecast
