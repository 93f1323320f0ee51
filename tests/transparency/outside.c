// What a program's parent and neighbours see of it. A case runs outside pagecast: it takes the words that go
// before a command, which may be none, and starts this program again behind them.

#include <limits.h>
#include <poll.h>

#include "check.h"

enum { kStatus = 7 };

/// The process that was started, and pipes to the program's standard input and from its standard output.
struct Started {
  pid_t pid;
  int in, out;
};

static void own_group(void) { CHECK(setpgid(0, 0) == 0); }

static void own_session(void) { CHECK(setsid() > 0); }

static struct Started start(char* part, void (*prepare)(void)) {
  char self[PATH_MAX] = {0};
  char* words[32] = {0};
  size_t count = 0;
  for (; arguments[count] != NULL && count < COUNT(words) - 3; ++count) words[count] = arguments[count];
  CHECK(readlink("/proc/self/exe", self, sizeof self - 1) > 0);
  words[count] = self;
  words[count + 1] = part;

  int in[2], out[2];
  CHECK(pipe2(in, O_CLOEXEC) == 0 && pipe2(out, O_CLOEXEC) == 0);
  const pid_t pid = fork_checked();
  if (pid == 0) {
    // It may leave the process group that the driver ends after a failure.
    CHECK(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0);
    CHECK(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0);
    CHECK(dup2(in[0], STDIN_FILENO) == STDIN_FILENO && dup2(out[1], STDOUT_FILENO) == STDOUT_FILENO);
    for (int number = 1; number < NSIG; ++number) signal(number, SIG_DFL);
    if (prepare != NULL) prepare();
    execv(words[0], words);
    _exit(127);
  }
  CHECK(close(in[0]) == 0 && close(out[1]) == 0);
  return (struct Started){pid, in[1], out[0]};
}

static bool becomes_readable(int fd) { return poll(&(struct pollfd){fd, POLLIN}, 1, 10000) == 1; }

static uint64_t receive(struct Started program) {
  CHECK(becomes_readable(program.out));
  return next_record(program.out);
}

static void check_output_ends(struct Started program) {
  CHECK(becomes_readable(program.out) && read(program.out, &(char){0}, 1) == 0);
}

static void finish(struct Started program) {
  CHECK(close(program.in) == 0);
  check_output_ends(program);
  CHECK(status_of(program.pid, 0) == W_EXITCODE(kStatus, 0));
}

/// Says its pid, and then repeats its input.
static void as_echo(void) {
  visit(0);
  write_record(STDOUT_FILENO, getpid());
  for (uint64_t record = 0; read(STDIN_FILENO, &record, kRecord) == kRecord;)
    write_record(STDOUT_FILENO, record);
  exit(kStatus);
}

static bool is_catchable(int number) {
  // The C library keeps the numbers between the standard signals and SIGRTMIN.
  return number != SIGKILL && number != SIGSTOP && (number <= SIGSYS || number >= SIGRTMIN);
}

static uint64_t arrival(int number, int value) { return (uint64_t)number << 32 | (uint64_t)value; }

static void report_signal(int number, siginfo_t* info, void* context) {
  (void)context;
  write_record(STDOUT_FILENO, arrival(number, info->si_code == SI_QUEUE ? info->si_value.sival_int : 0));
}

static void as_listener(void) {
  struct sigaction action = {.sa_sigaction = report_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
  sigfillset(&action.sa_mask);
  for (int number = 1; number <= SIGRTMAX; ++number) {
    if (is_catchable(number)) CHECK(sigaction(number, &action, NULL) == 0);
  }
  as_echo();
}

static void expect_signal(struct Started program, int number, int value) {
  const uint64_t got = becomes_readable(program.out) ? next_record(program.out) : 0;
  if (got != arrival(number, value))
    dprintf(STDERR_FILENO, "sent signal %d with %d, got %d with %d\n", number, value, (int)(got >> 32),
            (int)got);
  CHECK(got == arrival(number, value));
}

static void send_each_signal(void (*prepare)(void), bool to_group) {
  const struct Started program = start("as_listener", prepare);
  receive(program);
  for (int number = 1; number <= SIGRTMAX; ++number) {
    if (!is_catchable(number)) continue;
    CHECK(kill(to_group ? -program.pid : program.pid, number) == 0);
    expect_signal(program, number, 0);
    // A second copy would come before this one, which is the last in the order of delivery.
    CHECK(sigqueue(program.pid, SIGRTMAX, (union sigval){.sival_int = number}) == 0);
    expect_signal(program, SIGRTMAX, number);
  }
  finish(program);
}

static void signals_to_process(void) { send_each_signal(own_group, false); }
static void signals_to_group(void) { send_each_signal(own_group, true); }
static void signals_to_session_leader(void) { send_each_signal(own_session, false); }
static void signals_to_group_of_session_leader(void) { send_each_signal(own_session, true); }

static void queued_signals_keep_values(void) {
  const struct Started program = start("as_listener", NULL);
  receive(program);
  for (int number = SIGRTMIN; number <= SIGRTMAX; ++number) {
    for (int value = 1; value <= 10; ++value)
      CHECK(sigqueue(program.pid, number, (union sigval){.sival_int = value}) == 0);
    for (int value = 1; value <= 10; ++value) expect_signal(program, number, value);
  }
  finish(program);
}

static void death_by_signal(void) {
  const int numbers[] = {SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGKILL, SIGSEGV, SIGPIPE, SIGTERM, SIGRTMIN};
  for (size_t i = 0; i < 2 * COUNT(numbers); ++i) {
    const struct Started program = start("as_echo", NULL);
    const pid_t itself = (pid_t)receive(program);
    CHECK(kill(i % 2 == 0 ? itself : program.pid, numbers[i / 2]) == 0);
    const int status = status_of(program.pid, 0);
    CHECK(WIFSIGNALED(status) && WTERMSIG(status) == numbers[i / 2]);
  }
}

static void sigkill_ends_program(void) {
  const struct Started program = start("as_echo", NULL);
  const int itself = (int)syscall(SYS_pidfd_open, (pid_t)receive(program), 0);
  if (itself < 0) skip("pidfd_open is refused");
  CHECK(kill(program.pid, SIGKILL) == 0 && WIFSIGNALED(status_of(program.pid, 0)));
  CHECK(becomes_readable(itself));
}

static void stop_and_continue(void) {
  const struct Started program = start("as_echo", own_group);
  receive(program);
  for (uint64_t round = 0; round < 5; ++round) {
    CHECK(kill(-program.pid, SIGTSTP) == 0);
    CHECK(status_of(program.pid, WUNTRACED) == W_STOPCODE(SIGTSTP));
    CHECK(kill(-program.pid, SIGCONT) == 0);
    CHECK(WIFCONTINUED(status_of(program.pid, WCONTINUED)));
    write_record(program.in, round);
    CHECK(receive(program) == round);
  }
  finish(program);
}

static void close_standard_error(void) { close(STDERR_FILENO); }

static void as_echo_without_standard_error(void) {
  CHECK(fcntl(STDERR_FILENO, F_GETFD) == -1);
  as_echo();
}

static void status_without_standard_error(void) {
  const struct Started program = start("as_echo_without_standard_error", close_standard_error);
  receive(program);
  finish(program);
}

static void ignore_children(void) { signal(SIGCHLD, SIG_IGN); }

static void status_with_sigchld_ignored(void) {
  const struct Started program = start("as_echo", ignore_children);
  receive(program);
  finish(program);
}

static bool is_to_be_blocked(int number) {
  return number == SIGUSR1 || number == SIGTERM || number == SIGRTMIN;
}

static bool is_to_be_ignored(int number) { return number == SIGHUP || number == SIGINT || number == SIGCHLD; }

static void block_and_ignore(void) {
  sigset_t mask;
  sigemptyset(&mask);
  for (int number = 1; number <= SIGRTMAX; ++number) {
    if (is_to_be_blocked(number)) sigaddset(&mask, number);
    if (is_to_be_ignored(number)) signal(number, SIG_IGN);
  }
  CHECK(sigprocmask(SIG_SETMASK, &mask, NULL) == 0);
}

static void as_heir(void) {
  sigset_t mask;
  CHECK(sigprocmask(SIG_BLOCK, NULL, &mask) == 0);
  for (int number = 1; number <= SIGRTMAX; ++number) {
    if (!is_catchable(number)) continue;
    struct sigaction action;
    CHECK(sigaction(number, NULL, &action) == 0);
    CHECK(action.sa_handler == (is_to_be_ignored(number) ? SIG_IGN : SIG_DFL));
    CHECK(sigismember(&mask, number) == is_to_be_blocked(number));
  }
  exit(kStatus);
}

static void mask_and_ignored_signals_are_inherited(void) { finish(start("as_heir", block_and_ignore)); }

static void as_closer(void) {
  open_risen(0);
  CHECK(close(STDOUT_FILENO) == 0 && next_record(STDIN_FILENO) == 1);
  exit(kStatus);
}

static void closed_output_gives_end_of_file(void) {
  const struct Started program = start("as_closer", NULL);
  check_output_ends(program);
  write_record(program.in, 1);
  finish(program);
}

static void as_reopener(void) {
  visit(0);
  write_record(STDOUT_FILENO, 1);
  while (poll(&(struct pollfd){STDIN_FILENO, POLLIN}, 1, 1) == 0) visit(0);
  exit(kStatus);
}

/// truncate(1) opens with O_NONBLOCK, so a lease refuses it. One refusal is the price of --engage always.
static void writer_beside_reopening_reader(void) {
  int allowed = 0, refused = 0;
  for (char** word = arguments; *word != NULL; ++word) allowed += strcmp(*word, "always") == 0;
  const struct Started program = start("as_reopener", NULL);
  receive(program);
  for (int i = 0; i < 50; ++i) {
    usleep(10000);
    const pid_t writer = fork_checked();
    if (writer == 0) {
      close_standard_error();
      execlp("truncate", "truncate", "-s", "+0", "sample0", NULL);
      _exit(127);
    }
    refused += status_of(writer, 0) != 0;
  }
  finish(program);
  if (refused > allowed) dprintf(STDERR_FILENO, "refused %d times\n", refused);
  CHECK(refused <= allowed);
}

MAIN(CASE(signals_to_process), CASE(signals_to_group), CASE(signals_to_session_leader),
     CASE(signals_to_group_of_session_leader), CASE(queued_signals_keep_values), CASE(death_by_signal),
     CASE(sigkill_ends_program), CASE(stop_and_continue), CASE(status_without_standard_error),
     CASE(status_with_sigchld_ignored), CASE(mask_and_ignored_signals_are_inherited),
     CASE(closed_output_gives_end_of_file), CASE(writer_beside_reopening_reader), CASE(as_echo),
     CASE(as_listener), CASE(as_echo_without_standard_error), CASE(as_heir), CASE(as_closer),
     CASE(as_reopener))
