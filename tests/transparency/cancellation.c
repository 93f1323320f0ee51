// open, read, pread, close and write are cancellation points, and a thread that ends in one leaves nothing
// locked.

#include "check.h"

static int input, output, spare;
static atomic_bool running;

static void call_open(void) { spare = open_sample(0); }
static void call_close(void) { CHECK(close(spare) == 0); }
static void call_pread(void) { reread(input, 0, 1); }
static void call_visit(void) { visit(0); }

static void call_read(void) {
  CHECK(lseek(input, 0, SEEK_SET) == 0);
  CHECK(next_record(input) == record_of(0, 0));
}

static void call_write(void) {
  CHECK(lseek(output, 0, SEEK_SET) == 0);
  write_record(output, 1);
}

struct Job {
  void (*call)(void);
  int type;
};

static void open_both(void) {
  input = open_risen(0);
  output = open_path("log", O_WRONLY | O_CREAT);
}

static void* use_files(void* unused) {
  reread(input, 0, 1000);
  call_read();
  call_write();
  visit(0);
  visit(1);
  return unused;
}

static void* repeat_call(void* argument) {
  const struct Job* job = argument;
  CHECK(pthread_setcanceltype(job->type, NULL) == 0);
  for (;;) {
    job->call();
    running = true;
  }
}

static void cancel_loops(int type) {
  void (*const calls[])(void) = {call_visit, call_read, call_pread, call_write};
  open_both();
  for (size_t i = 0; i < 30 * COUNT(calls); ++i) {
    running = false;
    struct Job job = {calls[i % COUNT(calls)], type};
    const pthread_t thread = start_thread(repeat_call, &job);
    while (!running) usleep(100);
    CHECK(pthread_cancel(thread) == 0);
    CHECK(join_thread(thread) == PTHREAD_CANCELED);
    join_thread(start_thread(use_files, NULL));
  }
}

static void deferred(void) { cancel_loops(PTHREAD_CANCEL_DEFERRED); }

static void asynchronous(void) { cancel_loops(PTHREAD_CANCEL_ASYNCHRONOUS); }

static void* call_once_cancelled(void* argument) {
  const struct Job* job = argument;
  CHECK(pthread_cancel(pthread_self()) == 0);
  job->call();
  return NULL;
}

static void pending_request_acts_in_each_call(void) {
  void (*const calls[])(void) = {call_open, call_read, call_pread, call_write, call_close};
  open_both();
  for (size_t i = 0; i < COUNT(calls); ++i) {
    spare = open_sample(0);
    struct Job job = {calls[i]};
    CHECK(join_thread(start_thread(call_once_cancelled, &job)) == PTHREAD_CANCELED);
    join_thread(start_thread(use_files, NULL));
  }
}

static void call_others(void) {
  CHECK(lseek(input, 0, SEEK_SET) == 0);
  const int copy = dup(output);
  CHECK(copy >= 0 && dup2(input, copy) == copy);
  CHECK(mmap(NULL, kPage, PROT_READ, MAP_SHARED, input, 0) != MAP_FAILED);
  CHECK(ftruncate(output, 0) == 0);
}

static void call_while_disabled(void) {
  int state = 0;
  CHECK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL) == 0);
  CHECK(close(open_risen(2)) == 0);
  use_files(NULL);
  CHECK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state) == 0 && state == PTHREAD_CANCEL_DISABLE);
}

static void pending_request_acts_nowhere_else(void) {
  open_both();
  CHECK(join_thread(start_thread(call_once_cancelled, &(struct Job){call_others})) == NULL);
  CHECK(join_thread(start_thread(call_once_cancelled, &(struct Job){call_while_disabled})) == NULL);
}

static void call_blocking_read(void) {
  running = true;
  next_record(spare);
}

static void blocked_read(void) {
  int ends[2];
  open_both();
  CHECK(pipe(ends) == 0);
  spare = ends[0];
  struct Job job = {call_blocking_read, PTHREAD_CANCEL_DEFERRED};
  const pthread_t thread = start_thread(repeat_call, &job);
  while (!running) usleep(100);
  use_files(NULL);
  CHECK(pthread_cancel(thread) == 0);
  CHECK(join_thread(thread) == PTHREAD_CANCELED);
  use_files(NULL);
}

MAIN(CASE(deferred), CASE(asynchronous), CASE(pending_request_acts_in_each_call),
     CASE(pending_request_acts_nowhere_else), CASE(blocked_read))
