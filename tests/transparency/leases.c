// Files that change although a lease on them can be had, and the program's own leases and locks.

#include <sys/file.h>

#include "check.h"

static int reopen(int fd, int flags) {
  char path[32];
  snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
  return open_path(path, flags);
}

/// The writer is empty at first, and is read through itself and through a read-only descriptor.
static void check_writes_are_seen(int writer) {
  CHECK(writer >= 0);
  write_hot_pages(writer, 0);
  const int reader = reopen(writer, O_RDONLY);
  rise(writer, 0);
  rise(reader, 0);
  CHECK(pwrite(writer, &(uint64_t){1}, kRecord, 0) == kRecord);
  CHECK(record_at(reader, 0) == 1 && record_at(writer, 0) == 1);
  write_record(writer, 2);
  CHECK(record_at(reader, kHotRecords) == 2 && record_at(writer, kHotRecords) == 2);
  CHECK(ftruncate(writer, 0) == 0 && pread(reader, &(char){0}, 1, 0) == 0);
}

/// Only the mapping can still write when the reading starts.
static void check_stores_are_seen(int writer) {
  CHECK(writer >= 0);
  write_hot_pages(writer, 0);
  volatile uint64_t* records = mmap(NULL, kPage, PROT_READ | PROT_WRITE, MAP_SHARED, writer, 0);
  const int reader = reopen(writer, O_RDONLY);
  CHECK(records != MAP_FAILED && close(writer) == 0);
  rise(reader, 0);
  for (uint64_t value = 1; value < 1000; ++value) {
    records[0] = value;
    CHECK(record_at(reader, 0) == value);
  }
}

static void memfd_written(void) { check_writes_are_seen(memfd_create("test", 0)); }

static void memfd_mapped(void) { check_stores_are_seen(memfd_create("test", 0)); }

static void temporary_file(void) {
  check_writes_are_seen(open(".", O_TMPFILE | O_RDWR, 0600));
  check_stores_are_seen(open(".", O_TMPFILE | O_RDWR, 0600));
}

static void unlinked_file(void) {
  const int reader = open_risen(0);
  CHECK(unlink("sample0") == 0);
  CHECK(rename("sample1", "sample0") == 0);
  rise(reader, 0);
  CHECK(record_at(open_sample(0), 0) == record_of(1, 0));
  write_record(reopen(reader, O_WRONLY), 1);
  CHECK(record_at(reader, 0) == 1);
}

static char shared_path[] = "/dev/shm/pagecast-test-XXXXXX";

static void remove_shared_file(void) { unlink(shared_path); }

static void shared_memory_file(void) {
  const int fd = mkstemp(shared_path);
  if (fd < 0) skip("/dev/shm is not writable");
  CHECK(atexit(remove_shared_file) == 0);
  check_writes_are_seen(fd);
  CHECK(lseek(fd, 0, SEEK_SET) == 0);
  check_stores_are_seen(fd);
}

static void proc_file(void) {
  const int fd = open_path("/proc/self/comm", O_RDONLY);
  char name[16];
  CHECK(prctl(PR_SET_NAME, "before") == 0);
  for (long i = 0; i < rising_reads; ++i) CHECK(pread(fd, name, sizeof name, 0) == 7);
  CHECK(prctl(PR_SET_NAME, "after") == 0);
  CHECK(pread(fd, name, sizeof name, 0) == 6 && memcmp(name, "after\n", 6) == 0);
}

/// The kernel grants it only if nobody else has the file open.
static void own_write_lease(void) {
  const int fd = open_risen(0);
  CHECK(fcntl(fd, F_GETLEASE) == F_UNLCK);
  CHECK(fcntl(fd, F_SETLEASE, F_WRLCK) == 0);
  // Whoever opened the file now would break the lease, and SIGIO would end this program.
  rise(fd, 0);
  CHECK(fcntl(fd, F_GETLEASE) == F_WRLCK && fcntl(fd, F_SETLEASE, F_UNLCK) == 0);
}

static bool another_process_finds_lock(void) {
  const pid_t child = fork_checked();
  if (child == 0) {
    struct flock lock = {.l_type = F_WRLCK};
    CHECK(fcntl(open_sample(0), F_GETLK, &lock) == 0);
    _exit(lock.l_type == F_UNLCK ? 10 : 11);
  }
  const int status = status_of(child, 0);
  CHECK(status == W_EXITCODE(10, 0) || status == W_EXITCODE(11, 0));
  return WEXITSTATUS(status) == 11;
}

/// Closing any descriptor of the file releases it.
static void posix_lock(void) {
  const int fd = open_sample(0);
  CHECK(fcntl(fd, F_SETLK, &(struct flock){.l_type = F_RDLCK}) == 0);
  rise(fd, 0);
  const int second = open_risen(0);
  CHECK(another_process_finds_lock());
  CHECK(close(second) == 0 && !another_process_finds_lock());
}

/// These last while anybody holds the open file description, and no longer.
static void description_locks(void) {
  const int fd = open_sample(0), rival = open_sample(0);
  CHECK(flock(fd, LOCK_EX) == 0 && fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK}) == 0);
  rise(fd, 0);
  const int copy = dup(fd);
  CHECK(copy >= 0 && close(fd) == 0);
  CHECK(flock(rival, LOCK_EX | LOCK_NB) == -1 && errno == EWOULDBLOCK);
  CHECK(another_process_finds_lock());
  CHECK(close(copy) == 0 && flock(rival, LOCK_EX | LOCK_NB) == 0);
  CHECK(!another_process_finds_lock());
}

MAIN(CASE(memfd_written), CASE(memfd_mapped), CASE(temporary_file), CASE(unlinked_file),
     CASE(shared_memory_file), CASE(proc_file), CASE(own_write_lease), CASE(posix_lock),
     CASE(description_locks))
