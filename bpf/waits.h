// The sleeps of threads for storage, whatever they wait behind.
#pragma once

#include "files.h"

// By thread. The scheduler's lock is held here, so no entry may need allocating.
struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, 1 << 12);
  __type(key, __u32);
  __type(value, struct pagecast_event);
} waits SEC(".maps");

static __always_inline bool is_sync(__u64 call) {
  return call == __NR_fsync || call == __NR_fdatasync || call == __NR_sync || call == __NR_syncfs ||
         call == __NR_msync;
}

static __always_inline int cause_of_wait(__u64 call) {
  // A fault leaves this in place of a call's number.
  if ((__s32)call == -1) return PAGECAST_FOR_FAULT;
  if (call == __NR_getdents64) return PAGECAST_FOR_LISTING;
  if (call == __NR_write || call == __NR_pwrite64 || call == __NR_writev || call == __NR_pwritev ||
      call == __NR_pwritev2 || call == __NR_ftruncate || call == __NR_fallocate || call == __NR_close ||
      is_sync(call))
    return PAGECAST_FOR_WRITE;
  if (call == __NR_read || call == __NR_pread64 || call == __NR_readv || call == __NR_preadv ||
      call == __NR_preadv2 || call == __NR_sendfile || call == __NR_splice || call == __NR_copy_file_range ||
      call == __NR_io_uring_enter || call == __NR_io_submit || call == __NR_madvise)
    return PAGECAST_FOR_READ;
  return PAGECAST_FOR_LOOKUP;
}

// A journal, a file server and another thread's lookup are waited for without the mark of I/O.
static __always_inline bool is_for_storage(struct task_struct* task, __u64 call) {
  enum { UNINTERRUPTIBLE = 2 };
  if (BPF_CORE_READ_BITFIELD_PROBED(task, in_iowait) != 0) return true;
  return (task->__state & UNINTERRUPTIBLE) != 0 &&
         (is_sync(call) || call == __NR_openat || call == __NR_newfstatat || call == __NR_statx ||
          call == __NR_getdents64);
}

static __always_inline void begin_wait(struct task_struct* task) {
  if (task->__state == 0) return;
  const __u64 call = system_call_of(task).number;
  struct caller caller;
  if (!is_for_storage(task, call) || !describe_caller(&caller, task) || caller.helper) return;
  const int cause = cause_of_wait(call);
  const struct thread_state* state = state_of(&caller, false);
  const __u32 file = state != NULL && cause <= PAGECAST_FOR_FAULT ? state->device_file : 0;
  if (file == 0 && caller.target == 0) return;
  if ((*flags_of(caller.process) & PAGECAST_NAMED) == 0) send_process_name(caller.process);
  const __u32 thread = task->pid;
  const struct pagecast_event wait = {.kind = PAGECAST_WAIT,
                                      .target = caller.target,
                                      .process = caller.process,
                                      .thread = thread,
                                      .file = file,
                                      .time = bpf_ktime_get_ns(),
                                      .offset = cause,
                                      .cgroup = caller.cgroup,
                                      .processor_time = task->se.sum_exec_runtime};
  if (bpf_map_update_elem(&waits, &thread, &wait, BPF_NOEXIST) == 0) {
    __sync_fetch_and_add(&shared.waits_under_way, 1);
  } else {
    count_lost(PAGECAST_WAIT);
  }
}

static __always_inline void forget_wait(__u32 thread) {
  if (bpf_map_delete_elem(&waits, &thread) == 0) __sync_fetch_and_add(&shared.waits_under_way, -1);
}

static __always_inline void end_wait(__u32 thread) {
  const struct pagecast_event* wait = bpf_map_lookup_elem(&waits, &thread);
  if (wait == NULL) return;
  struct pagecast_event* event = start_event(PAGECAST_WAIT, 0, 0);
  if (event != NULL) {
    *event = *wait;
    event->length = bpf_ktime_get_ns() - wait->time;
    send(event);
  }
  forget_wait(thread);
}

SEC("tp_btf/sched_switch")
int BPF_PROG(on_switch, bool preempted, struct task_struct* leaving, struct task_struct* next) {
  if (shared.waits_under_way != 0) end_wait(next->pid);
  if (is_surely_unwatched(leaving)) return 0;
  // The kernel skips a probe now and then, so the end of its last wait may have been missed.
  if (shared.waits_under_way != 0) forget_wait(leaving->pid);
  if (!preempted) begin_wait(leaving);
  return 0;
}
