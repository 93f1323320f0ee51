// Its constructor waits for a thread that uses files, while dlopen holds the loader's lock.

#include "../check.h"

static int ends[2];

static void* use_files(void* unused) {
  write_record(open_log(), 1);
  CHECK(close(open_risen(0)) == 0);
  write_record(ends[1], 1);
  return unused;
}

__attribute__((constructor)) static void wait_for_thread(void) {
  CHECK(pipe(ends) == 0);
  const pthread_t thread = start_thread(use_files, NULL);
  CHECK(next_record(ends[0]) == 1);
  join_thread(thread);
}
