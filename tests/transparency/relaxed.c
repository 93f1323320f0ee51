// Every call that changes a file is seen by the very next read, although under --relaxed no lease guards it.
// A case is a place for the writer, and tries every change from there, each on a file of its own.

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/uio.h>

#include "check.h"

/// The writer's descriptors have fixed numbers, so that a new program can inherit them.
enum { kWriter = 20, kAppender, kSource, kPipe };

static const char kPath[] = "changing";
/// The first record of the source, which is what every change writes.
static uint64_t fresh;
static const struct iovec kFresh = {&fresh, kRecord};
/// Whether changes go through syscall(2), and not through the C library's function of the same name.
static bool direct;

#define CALL(name, ...) (direct ? syscall(SYS_##name, __VA_ARGS__) : (long)name(__VA_ARGS__))

static long by_write(void) { return CALL(write, kWriter, &fresh, sizeof fresh); }
static long by_append(void) { return CALL(write, kAppender, &fresh, sizeof fresh); }
static long by_pwrite(void) { return CALL(pwrite64, kWriter, &fresh, sizeof fresh, 0L); }
/// Linux ignores the offset.
static long by_appending_pwrite(void) { return CALL(pwrite64, kAppender, &fresh, sizeof fresh, 0L); }
static long by_writev(void) { return CALL(writev, kWriter, &kFresh, 1); }
static long by_ftruncate(void) { return CALL(ftruncate, kWriter, 0L); }
static long by_truncate(void) { return CALL(truncate, kPath, 0L); }
static long by_openat(void) { return CALL(openat, AT_FDCWD, kPath, O_WRONLY | O_TRUNC); }
static long by_open(void) { return open(kPath, O_WRONLY | O_TRUNC); }
static long by_creat(void) { return creat(kPath, 0600); }
static long by_sendfile(void) { return CALL(sendfile, kWriter, kSource, &(off_t){0}, sizeof fresh); }
static long by_splice(void) { return CALL(splice, kPipe, NULL, kWriter, NULL, sizeof fresh, 0); }
static long by_clone(void) { return CALL(ioctl, kWriter, FICLONE, kSource); }
static long allocate(int mode) { return CALL(fallocate, kWriter, mode, 0L, (off_t)kPage); }
static long by_punching(void) { return allocate(FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE); }
static long by_zeroing(void) { return allocate(FALLOC_FL_ZERO_RANGE); }
static long by_collapsing(void) { return allocate(FALLOC_FL_COLLAPSE_RANGE); }
static long by_extending(void) { return CALL(fallocate, kWriter, 0, 0L, (off_t)5 * kPage); }

static long by_pwritev(void) {
  return direct ? syscall(SYS_pwritev, kWriter, &kFresh, 1, 0L, 0L) : pwritev(kWriter, &kFresh, 1, 0);
}

static long by_pwritev2(void) {
  return direct ? syscall(SYS_pwritev2, kWriter, &kFresh, 1, 0L, 0L, RWF_APPEND)
                : pwritev2(kWriter, &kFresh, 1, 0, RWF_APPEND);
}

static long by_copy_file_range(void) {
  return CALL(copy_file_range, kSource, &(off64_t){0}, kWriter, &(off64_t){0}, sizeof fresh, 0);
}

static long by_fopen(void) {
  // It stays open, since the next read must not depend on a close.
  static FILE* stream;
  stream = fopen(kPath, "w");
  return stream == NULL ? -1 : fileno(stream);
}

enum Effect { kOverwrites, kAppends, kEmpties, kZeroes, kShifts, kExtends };
enum { kOpens = 1, kOnlyInLibrary = 2, kOptional = 4 };

static const struct Change {
  const char* name;
  long (*call)(void);
  enum Effect effect;
  int traits;
} kChanges[] = {
    {"write", by_write, kOverwrites},
    {"write with O_APPEND", by_append, kAppends},
    {"pwrite", by_pwrite, kOverwrites},
    {"pwrite with O_APPEND", by_appending_pwrite, kAppends},
    {"writev", by_writev, kOverwrites},
    {"pwritev", by_pwritev, kOverwrites},
    {"pwritev2 with RWF_APPEND", by_pwritev2, kAppends},
    {"ftruncate", by_ftruncate, kEmpties},
    {"truncate", by_truncate, kEmpties},
    {"openat with O_TRUNC", by_openat, kEmpties, kOpens},
    {"open with O_TRUNC", by_open, kEmpties, kOpens | kOnlyInLibrary},
    {"creat", by_creat, kEmpties, kOpens | kOnlyInLibrary},
    {"fopen", by_fopen, kEmpties, kOpens | kOnlyInLibrary},
    {"fallocate, punching", by_punching, kZeroes, kOptional},
    {"fallocate, zeroing", by_zeroing, kZeroes, kOptional},
    {"fallocate, collapsing", by_collapsing, kShifts, kOptional},
    {"fallocate, extending", by_extending, kExtends, kOptional},
    {"copy_file_range", by_copy_file_range, kOverwrites},
    {"sendfile", by_sendfile, kOverwrites},
    {"splice", by_splice, kOverwrites},
    {"FICLONE", by_clone, kOverwrites, kOptional},
};

static const struct Change* change;

static bool is_seen(int reader) {
  const bool at_end = change->effect == kAppends || change->effect == kExtends;
  uint64_t record = 1;
  const ssize_t size = pread(reader, &record, kRecord, at_end ? kHotRecords * kRecord : 0);
  if (change->effect == kEmpties) return size == 0;
  if (size != kRecord) return false;
  if (change->effect == kShifts) return record == record_of(0, kPage / kRecord);
  return record == (change->effect == kZeroes || change->effect == kExtends ? 0 : fresh);
}

static void move_to(int number, int fd) { CHECK(dup2(fd, number) == number && close(fd) == 0); }

static void open_for_writer(void) {
  move_to(kWriter, open_path(kPath, O_RDWR));
  move_to(kAppender, open_path(kPath, O_WRONLY | O_APPEND));
  move_to(kSource, open_sample(1));
  int ends[2];
  CHECK(pipe(ends) == 0);
  write_record(ends[1], fresh);
  move_to(kPipe, ends[0]);
  CHECK(close(ends[1]) == 0);
}

static void make_file(void) {
  unlink(kPath);
  const int fd = open_path(kPath, O_WRONLY | O_CREAT);
  write_hot_pages(fd, 0);
  const struct timespec long_ago[2] = {{.tv_sec = 1000000000}, {.tv_sec = 1000000000}};
  CHECK(futimens(fd, long_ago) == 0 && close(fd) == 0);
  open_for_writer();
}

static bool file_system_can(void) {
  make_file();
  const bool can = change->call() >= 0;
  if (!can) dprintf(STDERR_FILENO, "left out: %s (errno %d)\n", change->name, errno);
  return can;
}

static void try_every_change(void (*writer)(void)) {
  bool all_seen = true;
  fresh = record_of(1, 0);
  for (change = kChanges; change < kChanges + COUNT(kChanges); ++change) {
    if (direct && (change->traits & kOnlyInLibrary)) continue;
    if ((change->traits & kOptional) && !file_system_can()) continue;
    make_file();
    const int reader = open_path(kPath, O_RDONLY);
    rise(reader, 0);
    CHECK(!is_seen(reader));
    writer();
    if (!is_seen(reader)) {
      dprintf(STDERR_FILENO, "not seen: %s\n", change->name);
      all_seen = false;
    }
    closefrom(reader);
  }
  CHECK(all_seen);
}

static void change_here(void) { CHECK(change->call() >= 0); }

static void change_with_full_table(void) {
  const int last = fill_table();
  if (change->traits & kOpens) CHECK(close(last) == 0);
  change_here();
}

static void change_with_full_table_here(void) {
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
  change_with_full_table();
  CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);
}

/// The child stops once its call has returned, and is killed, so that its exit announces nothing.
static void await_change(pid_t child) {
  CHECK(WIFSTOPPED(status_of(child, WUNTRACED)) && kill(child, SIGKILL) == 0);
  status_of(child, 0);
}

static void change_in_child(void) {
  const pid_t child = fork_checked();
  if (child == 0) {
    change_here();
    _exit(raise(SIGSTOP));
  }
  await_change(child);
}

static void change_in_vfork_child(void) {
  // NOLINTBEGIN(clang-analyzer-unix.Vfork,bugprone-unsafe-functions): shells redirect in such a child.
  const pid_t child = vfork();
  if (child == 0) {
    change_here();
    _exit(0);
  }
  // NOLINTEND(clang-analyzer-unix.Vfork,bugprone-unsafe-functions)
  await_success(child);
}

static const char* part;

static void change_in_new_program(void) {
  const pid_t child = fork_checked();
  if (child == 0) {
    if (direct) CHECK(setenv("DIRECT", "1", 1) == 0);
    exec_self(part, change->name);
  }
  await_change(child);
}

static void take_arguments(void) {
  fresh = record_of(1, 0);
  direct = getenv("DIRECT") != NULL;
  for (change = kChanges; strcmp(change->name, arguments[0]) != 0;) ++change;
}

static void as_opener(void) {
  take_arguments();
  closefrom(3);
  open_for_writer();
  change_here();
  raise(SIGSTOP);
}

static void as_heir(void) {
  take_arguments();
  change_here();
  raise(SIGSTOP);
}

static void as_heir_with_full_table(void) {
  take_arguments();
  change_with_full_table();
  raise(SIGSTOP);
}

static void try_new_program(const char* its_part) {
  part = its_part;
  try_every_change(change_in_new_program);
}

static void same_process(void) { try_every_change(change_here); }
static void full_table(void) { try_every_change(change_with_full_table_here); }
static void forked_child(void) { try_every_change(change_in_child); }
static void vfork_child(void) { try_every_change(change_in_vfork_child); }
static void new_program(void) { try_new_program("as_opener"); }
static void new_program_inherits(void) { try_new_program("as_heir"); }
static void new_program_with_full_table(void) { try_new_program("as_heir_with_full_table"); }

static void same_process_by_syscall(void) {
  direct = true;
  same_process();
}

static void new_program_by_syscall(void) {
  direct = true;
  new_program();
}

MAIN(CASE(same_process), CASE(same_process_by_syscall), CASE(full_table), CASE(forked_child),
     CASE(vfork_child), CASE(new_program), CASE(new_program_by_syscall), CASE(new_program_inherits),
     CASE(new_program_with_full_table), CASE(as_opener), CASE(as_heir), CASE(as_heir_with_full_table))
