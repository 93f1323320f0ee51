// Locking all memory does not make a cache resident, and a bad buffer is an error and not a crash.

#include "check.h"

static void lock_all(int flags) {
  if (mlockall(flags) != 0) skip("mlockall is refused");
}

static void check_resident_size(void) {
  char text[128] = {0};
  CHECK(read(open_path("/proc/self/statm", O_RDONLY), text, sizeof text - 1) > 0);
  const char* resident = strchr(text, ' ');
  CHECK(resident != NULL && strtol(resident, NULL, 10) * getpagesize() < 32 << 20);
}

static void mlockall_before_reads(void) {
  lock_all(MCL_CURRENT | MCL_FUTURE);
  open_risen(0);
  check_resident_size();
}

static void mlockall_after_reads(void) {
  const int fd = open_risen(0);
  lock_all(MCL_CURRENT | MCL_FUTURE);
  check_resident_size();
  rise(fd, 0);
  open_risen(1);
  check_resident_size();
}

static void check_refused(void* buffer) {
  // Hides from the compiler that the buffer is bad.
  void* volatile hidden = buffer;
  const int fd = open_risen(0);
  CHECK(pread(fd, hidden, kRecord, 0) == -1 && errno == EFAULT);
  CHECK(read(fd, hidden, kRecord) == -1 && errno == EFAULT);
  CHECK(next_record(fd) == record_of(0, 0));
}

static void* page_with(int protection) {
  void* page = mmap(NULL, kPage, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(page != MAP_FAILED);
  return page;
}

static void null_buffer(void) { check_refused(NULL); }

static void inaccessible_buffer(void) { check_refused(page_with(PROT_NONE)); }

static void read_only_buffer(void) { check_refused(page_with(PROT_READ)); }

MAIN(CASE(mlockall_before_reads), CASE(mlockall_after_reads), CASE(null_buffer), CASE(inaccessible_buffer),
     CASE(read_only_buffer))
