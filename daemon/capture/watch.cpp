#include "capture/watch.hpp"

#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstdio>

#include "base/error.hpp"
#include "base/packet.hpp"

namespace pagecast {

Watch::Watch(WatchOptions options) : options_(std::move(options)), capture_(options_.capture) {
  sigset_t endings;
  sigemptyset(&endings);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&endings, signal);
  sigprocmask(SIG_BLOCK, &endings, &old_mask_);
  signals_.reset(checked(signalfd(-1, &endings, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
  for (const pid_t pid : options_.capture.target.pids) {
    const auto group = process_status(pid, "Tgid");
    processes_.emplace_back(group.empty() ? -1 : static_cast<int>(syscall(SYS_pidfd_open, group[0], 0)));
  }
}

void Watch::start_program() {
  const UniqueFd go(checked(eventfd(0, EFD_CLOEXEC), "eventfd"));
  program_.emplace([&]() -> int {
    eventfd_t ignored = 0;
    eventfd_read(go.get(), &ignored);
    // The user's program is not to die with its observer.
    prctl(PR_SET_PDEATHSIG, 0);
    sigprocmask(SIG_SETMASK, &old_mask_, nullptr);
    for (const int fd : {STDOUT_FILENO, STDERR_FILENO}) {
      if (options_.program_output >= 0 && isatty(fd) != 0) dup2(options_.program_output, fd);
    }
    try {
      execute(options_.program);
    } catch (const std::system_error& error) {
      std::fprintf(stderr, "pagecast: %s\n", error.what());
      return error.code().value() == ENOENT ? 127 : 126;
    }
  });
  capture_.follow_from_exec(program_->pid());
  eventfd_write(go.get(), 1);
}

bool Watch::interrupted() {
  signalfd_siginfo signal{};
  if (read(signals_.get(), &signal, sizeof signal) != sizeof signal) return false;
  // What the terminal sends, the program gets too.
  if (program_ && signal.ssi_code != SI_KERNEL) program_->signal(static_cast<int>(signal.ssi_signo));
  return true;
}

bool Watch::processes_ended() {
  if (program_) return !program_->running();
  const Target& target = options_.capture.target;
  if (target.all || !target.paths.empty() || !target.cgroups.empty()) return false;
  return std::ranges::all_of(
      processes_, [](const UniqueFd& process) { return !process || wait_readable(process.get(), 0); });
}

void Watch::run(const Handler& handler) {
  started_at_ = now();
  if (!options_.program.empty()) start_program();
  std::vector<Observation> batch;
  bool wanted = true;
  while (wanted && !interrupted() && !processes_ended() &&
         (!options_.duration || elapsed() < *options_.duration)) {
    capture_.poll(batch);
    wanted = handler(batch);
    // Reading right behind the probes would take their cache lines from them.
    if (batch.size() < Capture::kObservationsPerPoll) wait_readable(signals_.get(), Capture::kPollEvery);
  }
  ended_at_ = now();
  capture_.stop();
  while (wanted && capture_.poll(batch)) wanted = handler(batch);
}

int Watch::finish() {
  if (!program_) return 0;
  while (program_->running()) {
    if (wait_readable(signals_.get(), 20 * kMillisecond)) interrupted();
  }
  return program_->wait();
}

}  // namespace pagecast
