#include "base/program.hpp"

#include <sys/prctl.h>
#include <sys/signalfd.h>

#include <cassert>

#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"

namespace pagecast {

Program::Program() {
  sigset_t taken;
  sigemptyset(&taken);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGCHLD}) sigaddset(&taken, signal);
  sigprocmask(SIG_BLOCK, &taken, &old_mask_);
  signals_.reset(checked(signalfd(-1, &taken, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
}

void Program::start(const std::vector<std::string>& command, const std::function<void()>& prepare) {
  assert(!started());
  child_.emplace([&]() -> int {
    prepare();
    // The user's program is not to die with this one.
    prctl(PR_SET_PDEATHSIG, 0);
    sigprocmask(SIG_SETMASK, &old_mask_, nullptr);
    try {
      execute(command);
    } catch (const std::system_error& error) {
      print_error(error.what());
      return status_for(error.code().value());
    }
  });
}

bool Program::take_interruption() {
  bool any = false;
  for (signalfd_siginfo signal{}; read(signals_.get(), &signal, sizeof signal) == sizeof signal;) {
    if (signal.ssi_signo == SIGCHLD) continue;
    // What the terminal sends, the program gets too.
    if (child_ && signal.ssi_code != SI_KERNEL) child_->signal(static_cast<int>(signal.ssi_signo));
    any = true;
  }
  return any;
}

void Program::sleep(Nanos time) { wait_readable(signals_.get(), time); }

int Program::wait() {
  while (running()) {
    sleep(kSecond);
    take_interruption();
  }
  return child_ ? child_->wait() : 0;
}

}  // namespace pagecast
