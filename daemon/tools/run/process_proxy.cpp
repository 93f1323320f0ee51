#include "tools/run/process_proxy.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <cassert>
#include <filesystem>

#include "base/program.hpp"
#include "base/text.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

std::vector<int> open_descriptors() {
  std::vector<int> numbers;
  std::error_code unlisted;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", unlisted))
    numbers.push_back(std::stoi(entry.path().filename()));
  // One of them was the listing's own.
  std::erase_if(numbers, [](int fd) { return fcntl(fd, F_GETFD) < 0; });
  return numbers;
}

/// Makes the signal's default action happen to this process, which blocks it otherwise.
void raise_with_default_action(int signal) {
  sigset_t one;
  sigemptyset(&one);
  sigaddset(&one, signal);
  std::signal(signal, SIG_DFL);
  kill(getpid(), signal);
  sigprocmask(SIG_UNBLOCK, &one, nullptr);
  sigprocmask(SIG_BLOCK, &one, nullptr);
}

std::vector<std::string> environment_with(const ProcessProxy::Variables& variables) {
  std::vector<std::string> settings;
  for (char** each = environ; *each != nullptr; ++each) settings.emplace_back(*each);
  for (const auto& [name, value] : variables) {
    const std::string start = name + '=';
    std::erase_if(settings, [&](const std::string& setting) { return setting.starts_with(start); });
    settings.push_back(start + value);
  }
  return settings;
}

void report_failure(const std::vector<std::string>& command, int error) {
  print_error("cannot run " + command.front() + ": " + describe_errno(error));
}

}  // namespace

// Where SIGCHLD is ignored, a child's status is thrown away.
ProcessProxy::ProcessProxy()
    : inherited_(open_descriptors()), old_child_handler_(std::signal(SIGCHLD, SIG_DFL)) {
  // A standard descriptor that is closed must be so for the program, and must not become one of this
  // process's files.
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; ++fd) {
    if (fcntl(fd, F_GETFD) < 0) open("/dev/null", O_RDWR | O_CLOEXEC);
  }
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &old_mask_);
  signals_.reset(checked(signalfd(-1, &all, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
}

int ProcessProxy::execute_program(const std::vector<char*>& words, char* const* environment) const {
  std::signal(SIGCHLD, old_child_handler_);
  sigprocmask(SIG_SETMASK, &old_mask_, nullptr);
  execvpe(words.front(), words.data(), environment);
  return errno;
}

void ProcessProxy::become(const std::vector<std::string>& command) {
  witness_.reset();
  // Those of this process's own children.
  constexpr timespec kNoWait{};
  sigset_t child_ended;
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  sigtimedwait(&child_ended, nullptr, &kNoWait);
  const int error = execute_program(words_of(command), environ);
  report_failure(command, error);
  _exit(Program::status_for(error));
}

pid_t ProcessProxy::spawn(const std::vector<std::string>& command, const Variables& variables) const {
  const std::vector<char*> words = words_of(command);
  const std::vector<std::string> settings = environment_with(variables);
  const std::vector<char*> environment = words_of(settings);
  volatile int error = 0;
  // NOLINTBEGIN(bugprone-unsafe-functions, clang-analyzer-unix.Vfork): a fork would add a third to a short
  // run, and posix_spawn can neither ignore a signal nor run a script that names no interpreter
  const pid_t child = vfork();
  if (child == 0) {
    // The parent may be killed before it runs again.
    witness_->set_program(getpid());
    error = execute_program(words, environment.data());
    _exit(Program::status_for(error));
  }
  // NOLINTEND(bugprone-unsafe-functions, clang-analyzer-unix.Vfork)
  if (error != 0) report_failure(command, error);
  return checked(child, "cannot start a process");
}

void ProcessProxy::start(const std::vector<std::string>& command, const std::function<void()>& clean_up,
                         bool keep_errors, const Variables& variables) {
  assert(program_ == 0);
  witness_.emplace(command, clean_up);
  sigpending(&before_program_);
  program_ = spawn(command, variables);
  const UniqueFd nothing(open("/dev/null", O_RDWR | O_CLOEXEC));
  for (const int fd : inherited_) {
    if (fd > STDERR_FILENO) close(fd);
    if (fd < STDERR_FILENO || (fd == STDERR_FILENO && !keep_errors)) dup2(nothing.get(), fd);
  }
}

bool ProcessProxy::has_reached_program(int number, bool was_for_group) const {
  // A program that makes a group of its own would have been leading this one already, had it been in this
  // place.
  if (was_for_group) return getpgrp() != getpid() || getpgid(program_) != program_;
  // Stopping and continuing cancel each other while they wait, so a later one may have taken the witness's
  // copy.
  sigset_t pending;
  sigpending(&pending);
  const auto stops = {SIGTSTP, SIGTTIN, SIGTTOU};
  if (number == SIGCONT)
    return std::ranges::any_of(stops, [&](int stop) { return sigismember(&pending, stop) != 0; });
  return std::ranges::count(stops, number) > 0 && sigismember(&pending, SIGCONT) != 0;
}

void ProcessProxy::forward(const signalfd_siginfo& signal) {
  const auto number = static_cast<int>(signal.ssi_signo);
  if (number == SIGCHLD && signal.ssi_code > 0) return;
  if (static_cast<pid_t>(signal.ssi_pid) == witness_->pid()) return;
  const bool was_for_group = witness_->claim_copy(signal);
  const bool came_before_program = sigismember(&before_program_, number) != 0;
  sigdelset(&before_program_, number);
  if (!came_before_program && has_reached_program(number, was_for_group)) return;
  if (signal.ssi_code == SI_QUEUE) {
    sigqueue(program_, number,
             {.sival_ptr = reinterpret_cast<void*>(signal.ssi_ptr)});  // NOLINT(performance-no-int-to-ptr)
  } else {
    kill(program_, number);
  }
}

void ProcessProxy::stop_as_program_did(int signal) {
  witness_->wake_me_with_program();
  raise_with_default_action(signal);
}

bool ProcessProxy::relay() {
  assert(witness_);
  for (signalfd_siginfo signal{}; read(signals_.get(), &signal, sizeof signal) == sizeof signal;)
    forward(signal);
  siginfo_t change{};
  if (waitid(P_PID, program_, &change, WSTOPPED | WNOHANG) == 0 && change.si_pid != 0)
    stop_as_program_did(change.si_status);
  change = {};
  return waitid(P_PID, program_, &change, WEXITED | WNOHANG | WNOWAIT) == 0 && change.si_pid == 0;
}

int ProcessProxy::reap() {
  assert(witness_);
  // The witness goes first, or it might kill whichever process gets the program's id next.
  witness_->dismiss();
  int status = 0;
  checked(waitpid(program_, &status, 0), "cannot wait for the program");
  fatal_signal_ = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  return fatal_signal_ != 0 ? 128 + fatal_signal_ : WEXITSTATUS(status);
}

void ProcessProxy::die_as_program_did() {
  witness_.reset();
  if (fatal_signal_ == 0) return;
  // A core of this process would take the place of the program's.
  prctl(PR_SET_DUMPABLE, 0);
  raise_with_default_action(fatal_signal_);
}

}  // namespace pagecast
