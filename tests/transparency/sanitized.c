// Built with each sanitizer, whose runtime intercepts the same calls as the shim, and wants to come first.

#include "check.h"

static int input;

static void* read_in_thread(void* unused) {
  reread(input, 0, 1000);
  visit(1);
  return unused;
}

static void uses_files(void) {
  input = open_risen(0);
  const pthread_t threads[] = {start_thread(read_in_thread, NULL), start_thread(read_in_thread, NULL)};
  for (size_t i = 0; i < COUNT(threads); ++i) join_thread(threads[i]);
  write_record(open_log(), 1);
  const pid_t child = fork_checked();
  if (child == 0) exec_self("as_child", NULL);
  await_success(child);
}

static void as_child(void) { visit(0); }

/// Shows whether the runtime can start at all.
static void as_probe(void) {}

MAIN(CASE(uses_files), CASE(as_child), CASE(as_probe))
