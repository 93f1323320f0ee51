// A file offset belongs to the open file description, and moves atomically for all who share it.

#include <sys/uio.h>

#include "check.h"

enum { kWritten = 50000, kReaders = 4 };

struct Shared {
  int fd;
  atomic_bool started, stop;
  atomic_int taken[kRecords];
};

static struct Shared* share(int fd) {
  struct Shared* shared = shared_memory(sizeof *shared);
  shared->fd = fd;
  return shared;
}

static void write_records(int fd) {
  for (long i = 0; i < kWritten; ++i) write_record(fd, record_of(0, i));
}

static void check_log(void) {
  const int fd = open_path("log", O_RDONLY);
  CHECK(size_of(fd) == (off_t)kWritten * kRecord);
  for (long i = 0; i < kWritten; ++i) CHECK(next_record(fd) == record_of(0, i));
}

/// The writer leaves the offset at the end, so there is never anything to read.
static void* poll_end(void* argument) {
  struct Shared* shared = argument;
  char buffer[kPage];
  while (!shared->stop) {
    CHECK(read(shared->fd, buffer, sizeof buffer) == 0);
    shared->started = true;
  }
  return NULL;
}

static void write_beside_poller(int fd, struct Shared* shared) {
  while (!shared->started) usleep(1000);
  write_records(fd);
  shared->stop = true;
}

static void write_beside_child(int flags) {
  struct Shared* shared = share(open_path("log", O_RDWR | O_CREAT | flags));
  const pid_t child = fork_checked();
  if (child == 0) {
    poll_end(shared);
    _exit(0);
  }
  write_beside_poller(shared->fd, shared);
  await_success(child);
  check_log();
}

static void writer_beside_forked_reader(void) { write_beside_child(0); }

static void appender_beside_forked_reader(void) { write_beside_child(O_APPEND); }

static void writer_beside_duplicate(void) {
  const int fd = open_path("log", O_RDWR | O_CREAT);
  struct Shared* shared = share(dup(fd));
  const pthread_t thread = start_thread(poll_end, shared);
  write_beside_poller(fd, shared);
  join_thread(thread);
  check_log();
}

static void* take_records(void* argument) {
  struct Shared* shared = argument;
  while (!shared->started) sched_yield();
  for (;;) {
    // The last read is a short one.
    uint64_t records[3];
    const ssize_t size = read(shared->fd, records, sizeof records);
    CHECK(size >= 0 && size % kRecord == 0);
    if (size == 0) return NULL;
    for (long i = 0; i < size / kRecord; ++i) {
      const uint64_t index = records[i] - record_of(0, 0);
      CHECK(index < kRecords);
      ++shared->taken[index];
    }
  }
}

static void check_each_taken_once(struct Shared* shared) {
  for (long i = 0; i < kRecords; ++i) CHECK(atomic_exchange(&shared->taken[i], 0) == 1);
  CHECK(lseek(shared->fd, 0, SEEK_CUR) == (off_t)kRecords * kRecord);
  CHECK(lseek(shared->fd, 0, SEEK_SET) == 0);
  shared->started = false;
}

static void processes_take_each_record_once(void) {
  struct Shared* shared = share(open_risen(0));
  for (int round = 0; round < 10; ++round) {
    pid_t children[kReaders];
    for (int i = 0; i < kReaders; ++i) {
      children[i] = fork_checked();
      if (children[i] != 0) continue;
      take_records(shared);
      _exit(0);
    }
    shared->started = true;
    take_records(shared);
    for (int i = 0; i < kReaders; ++i) await_success(children[i]);
    check_each_taken_once(shared);
  }
}

static void threads_take_each_record_once(void) {
  struct Shared* shared = share(open_risen(0));
  for (int round = 0; round < 10; ++round) {
    pthread_t threads[kReaders];
    for (int i = 0; i < kReaders; ++i) threads[i] = start_thread(take_records, shared);
    shared->started = true;
    for (int i = 0; i < kReaders; ++i) join_thread(threads[i]);
    check_each_taken_once(shared);
  }
}

static void duplicates_move_together(void) {
  const int fd = open_risen(0);
  const int all[] = {fd, dup(fd), dup2(fd, 40), dup3(fd, 41, O_CLOEXEC), fcntl(fd, F_DUPFD, 50)};
  CHECK(all[1] >= 0 && all[2] >= 0 && all[3] >= 0 && all[4] >= 0);
  for (long i = 0; i < 3000; i += 3) {
    CHECK(next_record(all[i % COUNT(all)]) == record_of(0, i));
    uint64_t record = 0;
    CHECK(readv(all[(i + 1) % COUNT(all)], &(struct iovec){&record, kRecord}, 1) == kRecord);
    CHECK(record == record_of(0, i + 1));
    CHECK(lseek(all[(i + 2) % COUNT(all)], kRecord, SEEK_CUR) == (i + 3) * kRecord);
  }
  CHECK(lseek(fd, kPage, SEEK_END) == (off_t)kRecords * kRecord + kPage);
  CHECK(read(all[1], &(char){0}, 1) == 0);
  CHECK(lseek(fd, 0, SEEK_CUR) == (off_t)kRecords * kRecord + kPage);
}

static void as_second_reader(void) { CHECK(next_record(STDIN_FILENO) == record_of(0, 1)); }

static void offset_crosses_exec(void) {
  const int fd = open_risen(0);
  CHECK(next_record(fd) == record_of(0, 0));
  const pid_t child = fork_checked();
  if (child == 0) {
    CHECK(dup2(fd, STDIN_FILENO) == STDIN_FILENO);
    exec_self("as_second_reader", NULL);
  }
  await_success(child);
  CHECK(next_record(fd) == record_of(0, 2));
}

static void reader_follows_growing_file(void) {
  const int fd = open_risen(0);
  CHECK(lseek(fd, 0, SEEK_END) == (off_t)kRecords * kRecord);
  const pid_t child = fork_checked();
  if (child == 0) {
    write_records(open_path("sample0", O_WRONLY | O_APPEND));
    _exit(0);
  }
  for (long i = 0; i < kWritten;) {
    uint64_t record = 0;
    const ssize_t size = read(fd, &record, kRecord);
    if (size == 0) continue;
    CHECK(size == kRecord && record == record_of(0, i));
    ++i;
  }
  await_success(child);
  CHECK(read(fd, &(char){0}, 1) == 0);
}

MAIN(CASE(writer_beside_forked_reader), CASE(appender_beside_forked_reader), CASE(writer_beside_duplicate),
     CASE(processes_take_each_record_once), CASE(threads_take_each_record_once),
     CASE(duplicates_move_together), CASE(offset_crosses_exec), CASE(reader_follows_growing_file),
     CASE(as_second_reader))
