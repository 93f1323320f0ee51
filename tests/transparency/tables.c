// Threads that share memory need not share descriptors, so one number can mean two files at once.

#include <sched.h>

#include "check.h"

/// It means sample 0 in the main thread's table.
static int number;
static atomic_bool replaced, done;

static void reuse_number(void) {
  CHECK(open_sample(1) == number);
  replaced = true;
  rise(number, 1);
  CHECK(next_record(number) == record_of(1, 0));
  done = true;
}

static void* unshare_and_reuse(void* unused) {
  if (unshare(CLONE_FILES) != 0) skip("unshare is refused");
  CHECK(close(number) == 0);
  reuse_number();
  return unused;
}

static void* unshare_directly_and_reuse(void* unused) {
  if (syscall(SYS_unshare, CLONE_FILES) != 0) skip("unshare is refused");
  CHECK(close(number) == 0);
  reuse_number();
  return unused;
}

static void* close_range_and_reuse(void* unused) {
  if (close_range(number, ~0U, CLOSE_RANGE_UNSHARE) != 0) skip("close_range is refused");
  reuse_number();
  return unused;
}

static void read_beside(void* (*body)(void*)) {
  number = open_risen(0);
  const pthread_t thread = start_thread(body, NULL);
  while (!done) reread(number, 0, 100);
  join_thread(thread);
  rise(number, 0);
  CHECK(next_record(number) == record_of(0, 0));
}

static void unshared_thread(void) { read_beside(unshare_and_reuse); }

static void thread_unshared_by_syscall(void) { read_beside(unshare_directly_and_reuse); }

static void close_range_unshares(void) { read_beside(close_range_and_reuse); }

/// The thread changes nothing: it is the main thread that gives the number another meaning.
static void* unshare_and_keep(void* unused) {
  if (unshare(CLONE_FILES) != 0) skip("unshare is refused");
  replaced = true;
  while (!done) reread(number, 0, 100);
  reread(number, 0, 1000);
  return unused;
}

static void unshared_thread_keeps_old_file(void) {
  number = open_risen(0);
  const pthread_t thread = start_thread(unshare_and_keep, NULL);
  while (!replaced) usleep(100);
  CHECK(close(number) == 0);
  reuse_number();
  join_thread(thread);
}

static int close_and_reuse(void* unused) {
  (void)unused;
  CHECK(close(number) == 0);
  reuse_number();
  return 0;
}

/// The child shares even this thread's local storage, so the two take turns.
static void clone_shares_only_memory(void) {
  static _Alignas(16) char stack[1 << 20];
  number = open_risen(0);
  const pid_t child = clone(close_and_reuse, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL);
  CHECK(child > 0);
  await_success(child);
  rise(number, 0);
}

MAIN(CASE(unshared_thread), CASE(thread_unshared_by_syscall), CASE(close_range_unshares),
     CASE(unshared_thread_keeps_old_file), CASE(clone_shares_only_memory))
