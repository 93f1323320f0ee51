// What the programs in this folder share. They know nothing of pagecast, and check what the kernel and the
// C library promise them.
//
// `PROGRAM CASE` runs one case in the current folder, which holds the samples. It prints "ok" if the case
// holds, and exits with kSkipped if the machine cannot run it. `PROGRAM` alone lists the cases.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "samples.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define COUNT(array) (sizeof(array) / sizeof(array)[0])
#define CASE(function) \
  { #function, function }

enum { kPage = 4096, kHotRecords = 4 * kPage / kRecord };

/// A name that begins with "as_" is no case, but the part that a case gives to another process.
struct Case {
  const char* name;
  void (*run)(void);
};

/// The words after the case's name, up to a null pointer.
static char** arguments;
/// So many reads of a few pages take a file to the managed level by default.
static long rising_reads = 300000;

static inline _Noreturn void fail(const char* file, int line, const char* condition) {
  dprintf(STDERR_FILENO, "%s:%d: not true: %s (errno %d)\n", file, line, condition, errno);
  _exit(1);
}

static inline _Noreturn void skip(const char* reason) {
  dprintf(STDERR_FILENO, "%s (errno %d)\n", reason, errno);
  _exit(kSkipped);
}

static inline int open_path(const char* path, int flags) {
  const int fd = open(path, flags, 0600);
  CHECK(fd >= 0);
  return fd;
}

/// For reading. Safe in a signal handler, as are the functions below that read and write.
static inline int open_sample(int sample) {
  char path[] = "sample0";
  path[sizeof path - 2] = (char)('0' + sample);
  return open_path(path, O_RDONLY);
}

static inline int open_log(void) { return open_path("log", O_WRONLY | O_CREAT | O_APPEND); }

static inline off_t size_of(int fd) {
  struct stat status;
  CHECK(fstat(fd, &status) == 0);
  return status.st_size;
}

static inline uint64_t record_at(int fd, long index) {
  uint64_t record = 0;
  CHECK(pread(fd, &record, kRecord, index * kRecord) == kRecord);
  return record;
}

static inline uint64_t next_record(int fd) {
  uint64_t record = 0;
  CHECK(read(fd, &record, kRecord) == kRecord);
  return record;
}

static inline void write_record(int fd, uint64_t record) { CHECK(write(fd, &record, kRecord) == kRecord); }

/// Writes the first four pages of a sample.
static inline void write_hot_pages(int fd, int sample) {
  uint64_t records[kHotRecords];
  for (long i = 0; i < kHotRecords; ++i) records[i] = record_of(sample, i);
  CHECK(write(fd, records, sizeof records) == sizeof records);
}

/// Reads about in the first four pages, and checks that they are the sample's.
static inline void reread(int fd, int sample, long reads) {
  for (long i = 0; i < reads; ++i) {
    const long index = i * 619 % kHotRecords;
    CHECK(record_at(fd, index) == record_of(sample, index));
  }
}

static inline void rise(int fd, int sample) { reread(fd, sample, rising_reads); }

static inline int open_risen(int sample) {
  const int fd = open_sample(sample);
  rise(fd, sample);
  return fd;
}

/// Opens, reads and closes.
static inline void visit(int sample) {
  const int fd = open_sample(sample);
  CHECK(next_record(fd) == record_of(sample, 0));
  reread(fd, sample, 8);
  CHECK(close(fd) == 0);
}

/// Zeroed memory that a forked child shares.
static inline void* shared_memory(size_t size) {
  void* memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  CHECK(memory != MAP_FAILED);
  return memory;
}

static inline pid_t fork_checked(void) {
  const pid_t child = fork();
  CHECK(child >= 0);
  return child;
}

static inline int status_of(pid_t child, int options) {
  int status = 0;
  CHECK(TEMP_FAILURE_RETRY(waitpid(child, &status, options)) == child);
  return status;
}

static inline void await_success(pid_t child) { CHECK(status_of(child, 0) == 0); }

static inline _Noreturn void exec_self(const char* part, const char* argument) {
  execl("/proc/self/exe", program_invocation_name, part, argument, NULL);
  fail(__FILE__, __LINE__, "execl");
}

static inline pthread_t start_thread(void* (*body)(void*), void* argument) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, body, argument) == 0);
  return thread;
}

static inline void* join_thread(pthread_t thread) {
  void* result = NULL;
  CHECK(pthread_join(thread, &result) == 0);
  return result;
}

/// Lowers the soft limit on descriptors, and takes every number below it. Returns the highest.
static inline int fill_table(void) {
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
  limit.rlim_cur = 32;
  CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);
  int highest = -1;
  for (int fd = dup(STDIN_FILENO); fd >= 0; fd = dup(STDIN_FILENO)) highest = fd;
  CHECK(errno == EMFILE && highest == 31);
  return highest;
}

static inline int run_case(char** argv, const struct Case* cases, size_t count) {
  const char* reads = getenv("RISING_READS");
  if (reads != NULL) rising_reads = strtol(reads, NULL, 10);
  for (size_t i = 0; i < count; ++i) {
    const bool is_part = strncmp(cases[i].name, "as_", 3) == 0;
    if (argv[1] == NULL) {
      if (!is_part) puts(cases[i].name);
    } else if (strcmp(argv[1], cases[i].name) == 0) {
      arguments = argv + 2;
      cases[i].run();
      if (!is_part) CHECK(write(STDOUT_FILENO, "ok\n", 3) == 3);
      return 0;
    }
  }
  CHECK(argv[1] == NULL);
  return 0;
}

#define MAIN(...)                                     \
  int main(int argc, char** argv) {                   \
    static const struct Case cases[] = {__VA_ARGS__}; \
    CHECK(argc > 0);                                  \
    return run_case(argv, cases, COUNT(cases));       \
  }
