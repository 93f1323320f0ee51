// Reads one file until it is hot, puts another under its number without the C library, and reads that.
// Usage: replacer raw|ring FILE FILE. It prints how many reads gave other bytes than the kernel's.

#include <fcntl.h>
#include <liburing.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { kPages = 16, kPage = 4096, kNoRing = 77 };

static long raw_call(long number, long first, long second, long third) {
#ifdef __x86_64__
  __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
  return number;
#else
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = first, x1 __asm__("x1") = second,
                   x2 __asm__("x2") = third;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
  return x0;
#endif
}

static long wrong_reads(int fd, long reads) {
  long right[kPages];
  for (long page = 0; page < kPages; ++page) {
    if (syscall(SYS_pread64, fd, &right[page], sizeof(long), page * kPage) != sizeof(long)) abort();
  }
  long wrong = 0;
  for (long i = 0; i < reads; ++i) {
    const long page = i * 7 % kPages;
    long word = 0;
    wrong += pread(fd, &word, sizeof word, page * kPage) != sizeof word || word != right[page];
  }
  return wrong;
}

static int complete(struct io_uring* ring) {
  struct io_uring_cqe* completion = NULL;
  if (io_uring_submit(ring) != 1 || io_uring_wait_cqe(ring, &completion) != 0) abort();
  const int result = completion->res;
  io_uring_cqe_seen(ring, completion);
  return result;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const int by_ring = strcmp(argv[1], "ring") == 0;
  struct io_uring ring;
  if (by_ring && io_uring_queue_init(4, &ring, 0) != 0) return kNoRing;
  const int fd =
      by_ring ? open(argv[2], O_RDONLY) : (int)raw_call(SYS_openat, AT_FDCWD, (long)argv[2], O_RDONLY);
  const long wrong = wrong_reads(fd, 300000);
  if (by_ring) {
    io_uring_prep_close(io_uring_get_sqe(&ring), fd);
    complete(&ring);
    io_uring_prep_openat(io_uring_get_sqe(&ring), AT_FDCWD, argv[3], O_RDONLY, 0);
    if (complete(&ring) != fd) abort();
  } else if (raw_call(SYS_close, fd, 0, 0) != 0 ||
             raw_call(SYS_openat, AT_FDCWD, (long)argv[3], O_RDONLY) != fd) {
    abort();
  }
  printf("%ld\n", wrong + wrong_reads(fd, 1000));
  return 0;
}
