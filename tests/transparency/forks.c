// Files can be used in fork handlers, and on both sides of every way to make a process.

#include <spawn.h>

#include "check.h"

enum { kForks = 30 };

static int input, output;
static atomic_bool stop;

static void use_files(void) {
  reread(input, 0, 100);
  visit(1);
  write_record(output, 1);
}

static void fork_many(pid_t (*make_process)(void)) {
  for (int i = 0; i < kForks; ++i) {
    const pid_t child = make_process();
    CHECK(child >= 0);
    use_files();
    if (child == 0) _exit(0);
    await_success(child);
  }
}

static void fork_with_handlers(void) {
  output = open_log();
  fork_many(fork);
  // Three handlers, the parent and the child.
  CHECK(size_of(output) == (off_t)5 * kForks * kRecord);
}

static void handlers_registered_first(void) {
  CHECK(pthread_atfork(use_files, use_files, use_files) == 0);
  input = open_risen(0);
  fork_with_handlers();
}

static void handlers_registered_last(void) {
  input = open_risen(0);
  CHECK(pthread_atfork(use_files, use_files, use_files) == 0);
  fork_with_handlers();
}

static void rise_on_next_sample(void) {
  static int sample;
  open_risen(sample++);
}

static void files_rise_in_handlers(void) {
  CHECK(pthread_atfork(rise_on_next_sample, rise_on_next_sample, rise_on_next_sample) == 0);
  const pid_t child = fork_checked();
  visit(0);
  if (child == 0) _exit(0);
  await_success(child);
}

static void* keep_reading(void* unused) {
  while (!stop) {
    reread(input, 0, 100);
    visit(1);
  }
  return unused;
}

static void fork_beside_readers(pid_t (*make_process)(void)) {
  input = open_risen(0);
  output = open_log();
  const pthread_t threads[] = {start_thread(keep_reading, NULL), start_thread(keep_reading, NULL)};
  fork_many(make_process);
  stop = true;
  for (size_t i = 0; i < COUNT(threads); ++i) join_thread(threads[i]);
}

static void fork_while_threads_read(void) { fork_beside_readers(fork); }

static void fork_without_handlers(void) { fork_beside_readers(_Fork); }

/// The child shares the parent's memory but not its descriptors.
static void vfork_child_reuses_number(void) {
  input = open_risen(0);
  const int other = open_risen(1);
  for (int i = 0; i < kForks; ++i) {
    // NOLINTBEGIN(clang-analyzer-unix.Vfork,bugprone-unsafe-functions): shells and interpreters do this.
    const pid_t child = vfork();
    if (child == 0) {
      reread(input, 0, 100);
      CHECK(dup2(other, input) == input && close(other) == 0);
      reread(input, 1, 100);
      CHECK(open_sample(2) == other);
      reread(other, 2, 100);
      _exit(0);
    }
    // NOLINTEND(clang-analyzer-unix.Vfork,bugprone-unsafe-functions)
    await_success(child);
    reread(input, 0, 100);
    reread(other, 1, 100);
  }
}

static void vfork_child_reads_first(void) {
  input = open_sample(0);
  // NOLINTBEGIN(clang-analyzer-unix.Vfork,bugprone-unsafe-functions): as above.
  const pid_t child = vfork();
  if (child == 0) {
    rise(input, 0);
    open_risen(1);
    _exit(0);
  }
  // NOLINTEND(clang-analyzer-unix.Vfork,bugprone-unsafe-functions)
  await_success(child);
  open_risen(2);
  rise(input, 0);
}

static void as_spawned(void) {
  next_record(STDIN_FILENO);
  reread(STDIN_FILENO, 0, 100);
  reread(3, 1, 100);
}

static void spawn_with_file_actions(void) {
  input = open_risen(0);
  posix_spawn_file_actions_t actions;
  CHECK(posix_spawn_file_actions_init(&actions) == 0);
  CHECK(posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) == 0);
  CHECK(posix_spawn_file_actions_addopen(&actions, 3, "sample1", O_RDONLY, 0) == 0);
  const pthread_t thread = start_thread(keep_reading, NULL);
  for (long i = 0; i < kForks; ++i) {
    pid_t child = 0;
    char* const words[] = {program_invocation_name, "as_spawned", NULL};
    CHECK(posix_spawn(&child, "/proc/self/exe", &actions, NULL, words, environ) == 0);
    await_success(child);
    CHECK(next_record(input) == record_of(0, 2 * i + 1));
  }
  stop = true;
  join_thread(thread);
}

MAIN(CASE(handlers_registered_first), CASE(handlers_registered_last), CASE(files_rise_in_handlers),
     CASE(fork_while_threads_read), CASE(fork_without_handlers), CASE(vfork_child_reuses_number),
     CASE(vfork_child_reads_first), CASE(spawn_with_file_actions), CASE(as_spawned))
