#include "tools/run/signal_witness.hpp"

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <csignal>
#include <deque>

#include "base/process.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"

namespace pagecast {
namespace {

/// A message from the parent to the witness.
struct Query {
  enum class Kind { claim_signal, parent_stopping };

  Kind kind = Kind::claim_signal;
  int signal = 0;
  int code = 0;
  pid_t sender = 0;

  friend bool operator==(const Query&, const Query&) = default;
};

/// Looks at the standard signals, of which two cannot be blocked.
[[maybe_unused]] bool blocks_all_signals() {
  sigset_t blocked;
  sigprocmask(SIG_BLOCK, nullptr, &blocked);
  for (int signal = SIGHUP; signal <= SIGSYS; ++signal) {
    if (signal != SIGKILL && signal != SIGSTOP && sigismember(&blocked, signal) == 0) return false;
  }
  return true;
}

bool is_stopped(pid_t process) {
  const std::string status = read_process_file(process, "status");
  return status.find("\nState:\tT") != std::string::npos;
}

/// Puts the program's command in the witness's title, so that a `pkill -f` which matches the program signals
/// the witness too.
void set_process_title(const std::vector<std::string>& command) {
  prctl(PR_SET_NAME, "signal-witness");
  const std::span title(program_invocation_name, read_process_file(getpid(), "cmdline").size());
  std::ranges::fill(title, '\0');
  ("witness: " + join(command, " ")).copy(title.data(), title.empty() ? 0 : title.size() - 1);
}

class Witness {
 public:
  Witness(int socket, pid_t program) : socket_(socket), program_(program) {}

  /// Returns once the parent has died.
  void run() {
    constexpr Nanos kLookEvery = 20 * kMillisecond;
    for (bool parent_stopped = false;;) {
      if (!wait_readable(socket_, parent_stopped ? kLookEvery : 3600 * kSecond)) {
        if (parent_stopped && !is_stopped(program_))
          parent_stopped = is_stopped(parent_) && kill(parent_, SIGCONT) == 0;
        continue;
      }
      Query query;
      if (recv(socket_, &query, sizeof query, 0) != sizeof query) return;
      parent_stopped = query.kind == Query::Kind::parent_stopping;
      if (!parent_stopped) send_message(socket_, claim(query));
    }
  }

 private:
  /// The kernel signals a group's younger members first, so the witness has its copy by the time that it is
  /// asked.
  bool claim(const Query& query) {
    constexpr size_t kMostKept = 1024;
    constexpr timespec kNoWait{};
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, query.signal);
    for (siginfo_t info{}; sigtimedwait(&one, &info, &kNoWait) > 0;) {
      if (unclaimed_.size() == kMostKept) unclaimed_.pop_front();
      unclaimed_.push_back(
          {Query::Kind::claim_signal, info.si_signo, info.si_code, info.si_code > 0 ? 0 : info.si_pid});
    }
    const auto found = std::ranges::find(unclaimed_, query);
    if (found == unclaimed_.end()) return false;
    unclaimed_.erase(found);
    return true;
  }

  int socket_;
  pid_t program_;
  pid_t parent_ = getppid();
  std::deque<Query> unclaimed_;
};

// NOLINTNEXTLINE(bugprone-exception-escape): it must not unwind into its parent's code
[[noreturn]] void serve_as_witness(int socket, const std::vector<std::string>& command,
                                   const std::function<void()>& clean_up) noexcept {
  // It must keep none of its parent's other descriptors open.
  dup2(socket, STDIN_FILENO);
  closefrom(STDIN_FILENO + 1);
  set_process_title(command);
  if (pid_t program = 0; recv(STDIN_FILENO, &program, sizeof program, 0) == sizeof program) {
    Witness(STDIN_FILENO, program).run();
    kill(program, SIGKILL);
  }
  clean_up();
  _exit(0);
}

}  // namespace

SignalWitness::SignalWitness(const std::vector<std::string>& command, const std::function<void()>& clean_up) {
  assert(blocks_all_signals());
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
  socket_.reset(ends[0]);
  const UniqueFd other_end(ends[1]);
  pid_ = checked(fork(), "cannot start a process");
  if (pid_ == 0) serve_as_witness(other_end.get(), command, clean_up);
}

SignalWitness::~SignalWitness() {
  dismiss();
  waitpid(pid_, nullptr, 0);
}

void SignalWitness::set_program(pid_t program) const { send_message(socket_.get(), program); }
void SignalWitness::dismiss() const { kill(pid_, SIGKILL); }

bool SignalWitness::claim_copy(const signalfd_siginfo& signal) const {
  const Query query{Query::Kind::claim_signal, static_cast<int>(signal.ssi_signo), signal.ssi_code,
                    signal.ssi_code > 0 ? 0 : static_cast<pid_t>(signal.ssi_pid)};
  // It may have been stopped with the group, and only this process continued.
  if (signal.ssi_signo == SIGCONT && is_stopped(pid())) {
    kill(pid_, SIGCONT);
    return false;
  }
  bool answer = false;
  return send_message(socket_.get(), query) && wait_readable(socket_.get(), 5 * kSecond) &&
         recv(socket_.get(), &answer, sizeof answer, 0) == sizeof answer && answer;
}

void SignalWitness::wake_me_with_program() const {
  send_message(socket_.get(), Query{.kind = Query::Kind::parent_stopping});
}

}  // namespace pagecast
