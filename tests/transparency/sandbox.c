// A program that has forbidden itself all other system calls can still read.

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>

#include "check.h"

#define ALLOW(call) \
  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

static struct sock_filter rules[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
    ALLOW(SYS_read),
    ALLOW(SYS_pread64),
    ALLOW(SYS_write),
    ALLOW(SYS_exit),
    ALLOW(SYS_exit_group),
    BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
};
static const struct sock_fprog filter = {COUNT(rules), rules};

static long confine_by_prctl(void) { return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter); }

/// As libseccomp does.
static long confine_by_syscall(void) { return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &filter); }

static void read_confined(int fd, long (*confine)(void)) {
  const int unread = open_sample(1), output = open_log();
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || confine() != 0) skip("seccomp is refused");
  rise(fd, 0);
  rise(unread, 1);
  for (long i = 0; i < kRecords; ++i) CHECK(next_record(fd) == record_of(0, i));
  write_record(output, 1);
}

static void filter_before_reads(void) { read_confined(open_sample(0), confine_by_prctl); }

static void filter_after_reads(void) { read_confined(open_risen(0), confine_by_prctl); }

static void filter_by_syscall(void) { read_confined(open_risen(0), confine_by_syscall); }

MAIN(CASE(filter_before_reads), CASE(filter_after_reads), CASE(filter_by_syscall))
