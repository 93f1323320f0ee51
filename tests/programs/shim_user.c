// Does to descriptors what real programs do, and checks each read against the kernel's own.
// Usage: shim_user SCENARIO FILE OTHER_FILE. It prints how many bytes it read from them.
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

enum { kChunk = 5000, kThreads = 4 };

static char** words;
static atomic_long* total;

static void fail(int line, const char* condition) {
  fprintf(stderr, "line %d: %s (%s)\n", line, condition, strerror(errno));
  _exit(1);
}

static void expect_bytes(int fd, const char* bytes, ssize_t got, size_t asked, off_t offset) {
  char truth[kChunk];
  CHECK(got >= 0 && syscall(SYS_pread64, fd, truth, asked, offset) == got && memcmp(bytes, truth, got) == 0);
  *total += got;
}

// The count is hidden from the compiler, so that it calls the fortified forms.
static volatile size_t chunk = kChunk;

static void read_at(int fd, off_t offset) {
  char bytes[kChunk];
  expect_bytes(fd, bytes, pread(fd, bytes, chunk, offset), kChunk, offset);
}

static void read_on(int fd, off_t offset) {
  char bytes[kChunk];
  const ssize_t got = read(fd, bytes, chunk);
  expect_bytes(fd, bytes, got, kChunk, offset);
  CHECK(lseek(fd, 0, SEEK_CUR) == offset + got);
}

static void wait_for(pid_t child) {
  int status = 1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void forms(int fd) {
  char bytes[kChunk];
  const struct iovec parts[] = {{bytes, 100}, {bytes + 100, kChunk - 100}};
  read_on(fd, 0);
  read_at(fd, 12345);
  expect_bytes(fd, bytes, readv(fd, parts, 2), kChunk, kChunk);
  expect_bytes(fd, bytes, preadv64(fd, parts, 2, 7), kChunk, 7);
  expect_bytes(fd, bytes, preadv2(fd, parts, 2, -1, 0), kChunk, 2L * kChunk);
  expect_bytes(fd, bytes, pread64(fd, bytes, 10, 99), 10, 99);
  const off_t size = lseek(fd, -10, SEEK_END) + 10;
  read_on(fd, size - 10);
  read_on(fd, size);
  CHECK(lseek(fd, size + 100, SEEK_SET) > 0);
  read_on(fd, size + 100);
  CHECK(pread(fd, bytes, 1, -1) == -1 && errno == EINVAL);
  CHECK(read(fd + 50, bytes, 1) == -1 && errno == EBADF);
  CHECK(open(words[3], O_RDONLY) == fd + 1);
}

static void offsets(int fd) {
  const int copy = dup(fd);
  read_on(fd, 0);
  read_on(copy, kChunk);
  const pid_t child = fork();
  if (child == 0) read_on(fd, 2L * kChunk), _exit(0);
  wait_for(child);
  close(fd);
  read_on(copy, 3L * kChunk);
  CHECK(copy >= 0 && dup2(copy, STDIN_FILENO) == 0);
  printf("%ld+", (long)*total);
  fflush(stdout);
  execl(words[0], words[0], "after_exec", words[2], words[3], NULL);
}

static void after_exec(int fd) {
  close(fd);
  read_on(STDIN_FILENO, 4L * kChunk);
}

// After each way of ending a descriptor, the number comes back for the other file, behind the shim's back.
static void endings(int fd) {
  for (int way = 0; way < 8; ++way) {
    read_at(fd, 0);
    const int other = (int)syscall(SYS_openat, AT_FDCWD, words[3 - way % 2], O_RDONLY);
    if (way == 0) CHECK(dup2(other, fd) == fd);
    if (way == 1) CHECK(dup3(other, fd, 0) == fd);
    close(other);
    if (way == 2) close(fd);
    if (way == 3) CHECK(close_range(fd, ~0U, 0) == 0);
    if (way == 4) closefrom(fd);
    if (way == 5) fclose(fdopen(fd, "r"));
    if (way == 6) syscall(SYS_close, fd);
    if (way == 7) syscall(SYS_close_range, fd, ~0U, 0);
    if (way > 1) CHECK(syscall(SYS_openat, AT_FDCWD, words[3 - way % 2], O_RDONLY) == fd);
  }
  read_at(fd, 0);
}

static void every_number(int fd) {
  read_at(fd, 0);
  for (int other = fd + 1; other < 1024; ++other) CHECK(close(other) == -1);
  read_at(fd, 1);
  for (int other = 900; other < 1000; ++other) CHECK(dup2(fd, other) == other);
  for (int other = 900; other < 1000; ++other) read_at(other, other);
}

static void children(int fd) {
  const int other = open(words[3], O_RDONLY);
  CHECK(other >= 0);
  read_at(fd, 0);
  // NOLINTBEGIN(bugprone-unsafe-functions, clang-analyzer-unix.Vfork): this is what Python's subprocess does
  pid_t child = vfork();
  if (child == 0) dup2(other, fd), close_range(fd + 1, ~0U, 0), _exit(0);
  // NOLINTEND(bugprone-unsafe-functions, clang-analyzer-unix.Vfork)
  wait_for(child);
  read_at(fd, 1);
  child = _Fork();
  if (child == 0) {
    const long before = *total;
    read_at(fd, 2);
    *total = before;
    _exit(0);
  }
  wait_for(child);
  read_at(other, 3);
}

static void locks(int fd) {
  struct flock lock = {.l_type = F_RDLCK};
  CHECK(fcntl(fd, F_SETLK, &lock) == 0);
  read_at(fd, 0);
  const int other = open(words[3], O_RDONLY);
  read_at(other, 0);
  close(other);
  const pid_t child = fork();
  lock.l_type = F_WRLCK;
  if (child == 0) _exit(fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type == F_RDLCK ? 0 : 1);
  wait_for(child);
}

static atomic_ulong sum;

static void* add_up(void* fd) {
  unsigned char bytes[1000];
  for (ssize_t got = 0; (got = read(*(int*)fd, bytes, sizeof bytes)) > 0; *total += got) {
    for (ssize_t i = 0; i < got; ++i) sum += (unsigned long)bytes[i] * bytes[i] * (i + 1);
  }
  return NULL;
}

// Each byte must go to just one of the threads that share the offset.
static void threads(int fd) {
  add_up(&fd);
  const unsigned long alone = atomic_exchange(&sum, 0);
  const off_t size = lseek(fd, 0, SEEK_CUR);
  lseek(fd, 0, SEEK_SET);
  pthread_t each[kThreads];
  for (int i = 0; i < kThreads; ++i) CHECK(pthread_create(&each[i], NULL, add_up, &fd) == 0);
  for (int i = 0; i < kThreads; ++i) pthread_join(each[i], NULL);
  CHECK(sum == alone && lseek(fd, 0, SEEK_CUR) == size);
}

// A write by any call is seen by the next read, under either coherence.
static void writes(int fd) {
  read_at(fd, 0);
  const int writer = open(words[2], O_WRONLY | O_NONBLOCK);
  const struct iovec part = {"vector", 6};
  CHECK(pwrite(writer, "one", 3, 10) == 3);
  read_at(fd, 0);
  CHECK(write(writer, "two", 3) == 3 && pwritev(writer, &part, 1, 4094) == 6);
  read_at(fd, 0);
  CHECK(writev(writer, &part, 1) == 6 && ftruncate(writer, 3000) == 0);
  read_at(fd, 0);
  CHECK(ftruncate(writer, 4500) == 0);
  read_at(fd, 0);
  CHECK(write(open(words[2], O_WRONLY | O_APPEND), "end", 3) == 3);
  read_at(fd, 0);
  CHECK(copy_file_range(open(words[3], O_RDONLY), NULL, writer, NULL, 100, 0) == 100);
  read_at(fd, 0);
  CHECK(fallocate(writer, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 50, 50) == 0);
  read_at(fd, 0);
  int ends[2];
  CHECK(pipe(ends) == 0 && write(ends[1], "pipe", 4) == 4 && splice(ends[0], NULL, writer, NULL, 4, 0) == 4);
  read_at(fd, 0);
  CHECK(truncate(words[2], 1000) == 0);
  read_at(fd, 0);
  CHECK(creat(words[2], 0600) >= 0);
  read_at(fd, 0);
}

// A reader that polls at the end of the file must not move the offset under a writer.
static void reader_beside_writer(int fd) {
  enum { kRecords = 50000 };
  close(fd);
  fd = open(words[2], O_RDWR | O_TRUNC);
  const pid_t child = fork();
  if (child == 0) {
    for (char bytes[kChunk];;) CHECK(read(fd, bytes, chunk) >= 0);
  }
  for (int i = 0; i < kRecords; ++i) CHECK(write(fd, "1234567\n", 8) == 8);
  CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
  CHECK(lseek(fd, 0, SEEK_END) == 8L * kRecords);
}

static void memfd(int fd) {
  close(fd);
  fd = memfd_create("bytes", 0);
  for (int i = 0; i < 3; ++i) {
    CHECK(write(fd, "more", 4) == 4);
    read_at(fd, 0);
  }
}

static void advice(int fd) {
  CHECK(posix_fadvise(fd, 0, 2L * kChunk, POSIX_FADV_WILLNEED) == 0 && readahead(fd, 500000, kChunk) == 0);
  read_at(fd, 100);
  read_at(fd, 500000);
}

static void mapping(int fd) { CHECK(mmap(NULL, kChunk, PROT_READ, MAP_SHARED, fd, 0) != MAP_FAILED); }

int main(int argc, char** argv) {
#define SCENARIO(name) \
  { #name, name }
  static const struct {
    const char* name;
    void (*run)(int fd);
  } scenarios[] = {SCENARIO(forms),   SCENARIO(offsets),      SCENARIO(after_exec),
                   SCENARIO(endings), SCENARIO(every_number), SCENARIO(children),
                   SCENARIO(locks),   SCENARIO(threads),      SCENARIO(writes),
                   SCENARIO(advice),  SCENARIO(mapping),      SCENARIO(reader_beside_writer),
                   SCENARIO(memfd)};
  CHECK(argc == 4);
  words = argv;
  closefrom(STDERR_FILENO + 1);
  total = mmap(NULL, sizeof *total, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; ++i) {
    if (strcmp(scenarios[i].name, argv[1]) != 0) continue;
    scenarios[i].run(open(argv[2], O_RDONLY));
    printf("%ld\n", (long)*total);
    return 0;
  }
  return 2;
}
