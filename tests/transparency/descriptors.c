// Every descriptor number is the program's, and it has no thread or child that it did not start.
// It begins with only 0, 1 and 2 open.

#include <dirent.h>

#include "check.h"

enum { kNumbers = 1024 };

static int entries_in(const char* path) {
  DIR* folder = opendir(path);
  CHECK(folder != NULL);
  int count = 0;
  for (struct dirent* entry = readdir(folder); entry != NULL; entry = readdir(folder))
    count += entry->d_name[0] != '.';
  CHECK(closedir(folder) == 0);
  return count;
}

/// Leaves out the one that does the listing.
static int open_descriptors(void) { return entries_in("/proc/self/fd") - 1; }

static bool is_closed(int fd) { return fcntl(fd, F_GETFD) == -1 && errno == EBADF; }

static void shell_takes_high_numbers(void) {
  const pid_t child = fork_checked();
  if (child == 0) {
    execlp("bash", "bash", "-c",
           "read -n1 x <sample0; for n in {900..1000}; do eval \"exec $n>>log; echo >&$n; exec $n>&-\"; done",
           NULL);
    _exit(127);
  }
  await_success(child);
  CHECK(size_of(open_log()) == 101);
}

static void nothing_extra_is_listed(void) {
  CHECK(open_descriptors() == 3);
  const int fd = open_risen(0);
  CHECK(fd == 3 && open_descriptors() == 4);
  for (int other = 4; other < kNumbers; ++other) CHECK(is_closed(other));
  CHECK(close(fd) == 0 && open_descriptors() == 3);
}

static void every_number_can_be_taken(void) {
  const int fd = open_risen(0), output = open_log();
  for (int other = output + 1; other < kNumbers; ++other) CHECK(dup2(output, other) == other);
  rise(fd, 0);
  for (int other = output + 1; other < kNumbers; ++other) {
    write_record(other, 1);
    CHECK(close(other) == 0);
  }
  open_risen(1);
  CHECK(size_of(output) == (off_t)(kNumbers - output - 1) * kRecord);
}

static void closed_numbers_mean_new_files(void) {
  const int fd = open_risen(0);
  closefrom(fd);
  CHECK(open_risen(1) == fd);
  CHECK(syscall(SYS_close, fd) == 0);
  CHECK(syscall(SYS_openat, AT_FDCWD, "sample2", O_RDONLY) == fd);
  rise(fd, 2);
  // The C library closes and opens these by itself.
  FILE* stream = fdopen(fd, "r");
  CHECK(stream != NULL && fclose(stream) == 0);
  stream = fopen("sample3", "r");
  CHECK(stream != NULL && fileno(stream) == fd);
  rise(fd, 3);
  CHECK(freopen("sample4", "r", stream) == stream);
  reread(fileno(stream), 4, 1000);
  fclose(stream);
}

static int samples[kSamples];
static atomic_bool done;

static void* read_new_files(void* unused) {
  for (int i = 0; i < kSamples; ++i) reread(samples[i], i, i < 3 ? rising_reads : 100);
  done = true;
  return unused;
}

static void lowest_free_number_beside_reader(void) {
  for (int i = 0; i < kSamples; ++i) samples[i] = open_sample(i);
  const int lowest = samples[kSamples - 1] + 1;
  const pthread_t thread = start_thread(read_new_files, NULL);
  while (!done) CHECK(dup(STDIN_FILENO) == lowest && close(lowest) == 0);
  join_thread(thread);
}

static void full_table(void) {
  const int risen = open_risen(0), unread = open_sample(1), last = fill_table();
  reread(risen, 0, 1000);
  rise(unread, 1);
  CHECK(open("sample2", O_RDONLY) == -1 && errno == EMFILE);
  CHECK(close(last) == 0 && open_risen(2) == last);
}

static void full_table_before_first_read(void) {
  const int last = fill_table();
  CHECK(close(last) == 0 && open_risen(0) == last);
}

static void as_without_standard_streams(void) {
  for (int fd = 0; fd < 3; ++fd) CHECK(is_closed(fd));
  rise(3, 0);
  for (int fd = 0; fd < 3; ++fd) CHECK(is_closed(fd));
  CHECK(open_risen(1) == STDIN_FILENO && is_closed(STDOUT_FILENO) && is_closed(STDERR_FILENO));
}

static void closed_standard_streams_stay_closed(void) {
  CHECK(open_sample(0) == 3);
  for (int with_exec = 0; with_exec < 2; ++with_exec) {
    const pid_t child = fork_checked();
    if (child == 0) {
      for (int fd = 0; fd < 3; ++fd) close(fd);
      if (with_exec) exec_self("as_without_standard_streams", NULL);
      as_without_standard_streams();
      _exit(0);
    }
    await_success(child);
  }
}

static void no_thread_or_child_appears(void) {
  sigset_t signals;
  sigfillset(&signals);
  CHECK(sigprocmask(SIG_BLOCK, &signals, NULL) == 0);
  open_risen(0);
  CHECK(entries_in("/proc/self/task") == 1);
  CHECK(wait(NULL) == -1 && errno == ECHILD);
  CHECK(waitpid(-1, NULL, __WALL | WNOHANG) == -1 && errno == ECHILD);
  sigemptyset(&signals);
  CHECK(sigpending(&signals) == 0 && sigisemptyset(&signals));
}

MAIN(CASE(shell_takes_high_numbers), CASE(nothing_extra_is_listed), CASE(every_number_can_be_taken),
     CASE(closed_numbers_mean_new_files), CASE(lowest_free_number_beside_reader), CASE(full_table),
     CASE(full_table_before_first_read), CASE(closed_standard_streams_stay_closed),
     CASE(no_thread_or_child_appears), CASE(as_without_standard_streams))
