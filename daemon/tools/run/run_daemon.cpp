#include "tools/run/run_daemon.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <csignal>

#include "base/units.hpp"
#include "common/error.hpp"
#include "common/headroom_gauge.hpp"
#include "common/memory_cgroup.hpp"
#include "protocol/control.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {

namespace {

using Phase = protocol::RunState::Daemon;

/// What it takes apart from its pages, with room to spare.
constexpr uint64_t kDaemonItself = 16 * kMiB;

}  // namespace

uint64_t spare_memory(const Headroom& headroom) {
  constexpr uint64_t kSmallestCache = 4 * kMiB;
  const uint64_t left_alone = headroom.of / 8 + kDaemonItself;
  return std::max(headroom.bytes, left_alone + kSmallestCache) - left_alone;
}

RunDaemon::RunDaemon(protocol::RunState& state, const std::string& socket, const RunOptions& options)
    : state_(state), flags_(options.serve_flags) {
  if (flags_.empty() && adopt_running_daemon()) return;
  socket_ = socket;
  listener_.emplace(socket_, UniqueFd());
  state_.is_private = true;
  state_.requests_cache = !flags_.empty();
  state_.daemon = Phase::dormant;
  state_.writes_matter = options.has_relaxed_rules;
  state_.holds_files = options.has_pin_rules;
  // A pinned file becomes managed at its first stall, and reserving memory is meant to be over before the
  // program starts.
  if (options.has_pin_rules || options.reserves_memory) {
    start_now();
    return;
  }
  // It starts later, when the program has taken much of the memory that it needs.
  takes_spare_memory_ = std::ranges::none_of(flags_, [](const std::string& flag) {
    return flag.starts_with("--cache-size=") || flag.starts_with("--pin-quota=") ||
           flag.starts_with("--page-size=");
  });
}

bool RunDaemon::adopt_running_daemon() {
  constexpr Nanos kReplyTimeout = 20 * kMillisecond;
  connection_ = protocol::connect_to_daemon();
  if (!connection_) return false;
  state_.writes_matter = true;
  state_.holds_files = true;
  ask_for_rules();
  return !wait_readable(connection_.get(), kReplyTimeout) || receive_rules();
}

/// Announces an empty write. A daemon without rules of relaxed coherence refuses it as `excluded`.
void RunDaemon::ask_for_rules() { send_message(connection_.get(), protocol::Request::for_write(0, 0)); }

bool RunDaemon::receive_rules() {
  protocol::Reply reply;
  std::vector<UniqueFd> none;
  if (receive_message(connection_.get(), reply, none) != Received::packet ||
      reply.version != protocol::kVersion) {
    connection_.reset();
    // The next daemon may have other rules.
    if (!is_private()) state_.writes_matter = true;
    return false;
  }
  state_.writes_matter = reply.refusal != static_cast<uint32_t>(protocol::Reason::excluded);
  state_.daemon = Phase::ready;
  return true;
}

bool RunDaemon::start() {
  constexpr int kFirstPassedDescriptor = 3;
  state_.daemon = Phase::starting;
  const Headroom headroom = gauge_.read();
  if (headroom.bytes < kDaemonItself) {
    obstacle_ = "did without a daemon, since only " + format_size(headroom.bytes) + " of memory was left";
    listener_.reset();
    return false;
  }
  if (takes_spare_memory_ && headroom.of < machine_memory())
    flags_.push_back("--cache-size=" + std::to_string(spare_memory(headroom)));
  process_.emplace([&]() -> int {
    // In a group of its own, since Ctrl-Z must not stop a daemon that holds leases.
    setsid();
    volunteer_for_oom_killer();
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    // The other ends of the program's pipes must see it close them.
    const int nothing = checked(open("/dev/null", O_RDWR), "cannot open /dev/null");
    for (const int fd : {STDIN_FILENO, STDOUT_FILENO}) dup2(nothing, fd);
    // Pass the socket as systemd's socket activation would.
    dup2(listener_->descriptor(), kFirstPassedDescriptor);
    fcntl(kFirstPassedDescriptor, F_SETFD, 0);
    closefrom(kFirstPassedDescriptor + 1);
    setenv("LISTEN_FDS", "1", 1);
    setenv("LISTEN_PID", std::to_string(getpid()).c_str(), 1);
    for (const char* name : {"NOTIFY_SOCKET", "LISTEN_FDNAMES", "LD_PRELOAD"}) unsetenv(name);
    std::vector<std::string> command{"/proc/self/exe", "serve", "--socket", socket_, "--log-level", "error"};
    command.insert(command.end(), flags_.begin(), flags_.end());
    execute(command);
  });
  listener_->hand_over();
  listener_.reset();
  connection_ = connect_to(socket_);
  ask_for_rules();
  return true;
}

int RunDaemon::guard_memory() {
  // The daemon gives its pages back well before this, but cannot give itself.
  constexpr uint64_t kLeastHeadroom = 3 * kMiB;
  // One thread faults memory in no faster.
  constexpr uint64_t kBytesInAMillisecond = 4 * kMiB;
  constexpr uint64_t kLongestPause = 1000;
  if (!process_) return -1;
  const uint64_t headroom = gauge_.read().bytes;
  const bool is_short = headroom < kLeastHeadroom;
  // The kernel's counts lag, so it takes two readings.
  if (std::exchange(was_short_, is_short) && is_short) {
    obstacle_ = "ended its daemon, since the program needed the memory";
    process_.reset();
    return -1;
  }
  return is_short ? 0
                  : static_cast<int>(std::clamp<uint64_t>(headroom / kBytesInAMillisecond, 1, kLongestPause));
}

void RunDaemon::start_now() {
  if (!listener_ || !start()) return;
  if (!connection_ || !wait_readable(connection_.get(), 30 * kSecond) || !receive_rules())
    throw Error("the daemon did not start");
}

void RunDaemon::on_readable() {
  if (!listener_) return void(receive_rules());
  try {
    start();
  } catch (const std::system_error& error) {
    obstacle_ = std::string("did without a daemon: ") + error.what();
    listener_.reset();
  }
}

}  // namespace pagecast
