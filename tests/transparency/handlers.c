// A signal handler may open, read, write and close whatever it has interrupted, and may jump out.

#include <setjmp.h>
#include <sys/time.h>

#include "check.h"

enum { kInterruptions = 2000 };

static int input, output;
static atomic_int handled;
static sigjmp_buf way_out;

static void handle(int number, void (*handler)(int), int flags) {
  CHECK(sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL) == 0);
}

static void alarm_soon(void) {
  const struct itimerval once = {.it_value.tv_usec = 30 + handled % 50};
  CHECK(setitimer(ITIMER_REAL, &once, NULL) == 0);
}

/// Over all its calls, it reads enough for the file to rise inside one of them.
static void use_files(int number) {
  reread(input, 0, rising_reads / kInterruptions + 1);
  visit(1);
  write_record(output, 1);
  if (++handled < kInterruptions && number == SIGALRM) alarm_soon();
}

static void start_interrupting(void) {
  input = open_sample(0);
  output = open_log();
  handle(SIGALRM, use_files, 0);
  alarm_soon();
}

static void* idle(void* unused) {
  while (pause() < 0) continue;
  return unused;
}

/// malloc takes its locks only once there is a second thread.
static void start_deaf_thread(void) {
  sigset_t all, before;
  sigfillset(&all);
  CHECK(pthread_sigmask(SIG_BLOCK, &all, &before) == 0);
  start_thread(idle, NULL);
  CHECK(pthread_sigmask(SIG_SETMASK, &before, NULL) == 0);
}

static void allocate_until(int interruptions) {
  start_deaf_thread();
  start_interrupting();
  while (handled < interruptions) {
    void* volatile memory = malloc(5000);
    free(memory);
  }
}

static void first_read_interrupts_malloc(void) {
  for (int i = 0; i < 20; ++i) {
    const pid_t child = fork_checked();
    if (child == 0) {
      allocate_until(1);
      _exit(0);
    }
    await_success(child);
  }
}

static void many_reads_interrupt_malloc(void) {
  allocate_until(kInterruptions);
  CHECK(size_of(output) == (off_t)kInterruptions * kRecord);
}

/// Without SA_RESTART, since calls on regular files never fail with EINTR.
static void reads_interrupt_reads(void) {
  start_interrupting();
  while (handled < kInterruptions) {
    reread(input, 0, 50);
    visit(1);
  }
  CHECK(size_of(output) == (off_t)kInterruptions * kRecord);
}

static void small_alternate_stack(void) {
  // Room for the kernel's frame and 8 KiB more, above pages that fault.
  const size_t guard = 64 * (size_t)getpagesize(), size = (size_t)sysconf(_SC_MINSIGSTKSZ) + 8192;
  char* memory = mmap(NULL, guard + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(memory != MAP_FAILED && mprotect(memory + guard, size, PROT_READ | PROT_WRITE) == 0);
  CHECK(sigaltstack(&(stack_t){.ss_sp = memory + guard, .ss_size = size}, NULL) == 0);
  input = open_sample(0);
  output = open_log();
  handle(SIGUSR1, use_files, SA_ONSTACK);
  for (int i = 0; i < kInterruptions; ++i) CHECK(raise(SIGUSR1) == 0);
  CHECK(handled == kInterruptions);
}

static void jump_out(int number) { siglongjmp(way_out, number); }

static void* read_on(void* unused) {
  reread(input, 0, 10000);
  visit(0);
  return unused;
}

static void jump_out_of(void (*step)(void)) {
  input = open_risen(0);
  handle(SIGALRM, jump_out, 0);
  for (handled = 0; handled < 5000; ++handled) {
    if (sigsetjmp(way_out, 1) == 0) {
      alarm_soon();
      for (;;) step();
    }
    // The jump may have come between an open and its close.
    close(input + 1);
  }
  read_on(NULL);
  join_thread(start_thread(read_on, NULL));
  const pid_t child = fork_checked();
  if (child == 0) {
    read_on(NULL);
    _exit(0);
  }
  await_success(child);
  CHECK(pwrite(open_path("sample0", O_WRONLY), &(uint64_t){1}, kRecord, 0) == kRecord);
  CHECK(record_at(input, 0) == 1);
}

static void step_by_reading(void) {
  reread(input, 0, 10);
  const off_t offset = lseek(input, 0, SEEK_CUR);
  CHECK(offset % kRecord == 0 && next_record(input) == record_of(0, offset / kRecord));
  if (offset > kPage) CHECK(lseek(input, 0, SEEK_SET) == 0);
}

static void step_by_visiting(void) { visit(0); }

static void jumps_out_of_reads(void) { jump_out_of(step_by_reading); }

static void jumps_out_of_opens(void) { jump_out_of(step_by_visiting); }

static void errno_is_preserved(void) {
  errno = EDOM;
  input = open_risen(0);
  CHECK(errno == EDOM);
  start_interrupting();
  while (handled < kInterruptions) CHECK(*(volatile int*)&errno == EDOM);
  CHECK(pread(input, &(char){0}, 1, -1) == -1 && errno == EINVAL);
  CHECK(write(input, "x", 1) == -1 && errno == EBADF);
  CHECK(open("missing", O_RDONLY) == -1 && errno == ENOENT);
  CHECK(close(input) == 0 && errno == ENOENT);  // NOLINT(clang-analyzer-unix.Errno): glibc leaves it alone.
  CHECK(pread(input, &(char){0}, 1, 0) == -1 && errno == EBADF);
}

MAIN(CASE(first_read_interrupts_malloc), CASE(many_reads_interrupt_malloc), CASE(reads_interrupt_reads),
     CASE(small_alternate_stack), CASE(jumps_out_of_reads), CASE(jumps_out_of_opens),
     CASE(errno_is_preserved))
