// Which processes are watched.
#pragma once

#include "cgroups.h"

// What a process is called at the depth of the loader's namespace.
static __always_inline struct upid* name_of(struct pid* pid) {
  return (void*)((char*)pid + bpf_core_field_offset(struct pid, numbers) +
                 shared.pid_level * bpf_core_type_size(struct upid));
}

// In the loader's namespace, or 0 if it is not visible there.
static __always_inline __u32 process_of(struct task_struct* task) {
  if (shared.pid_level == 0) return task->tgid;
  struct pid* pid = task->group_leader->thread_pid;
  if (pid->level < shared.pid_level) return 0;
  struct upid* own = name_of(BPF_CORE_READ(task, group_leader, thread_pid));
  return (__u64)BPF_CORE_READ(own, ns) == shared.pid_namespace ? BPF_CORE_READ(own, nr) : 0;
}

// A byte of flags for each pid. The loader sizes and maps it.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(map_flags, BPF_F_MMAPABLE);
  __uint(max_entries, PAGECAST_MAX_PIDS / PAGECAST_PIDS_PER_BLOCK);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, PAGECAST_PIDS_PER_BLOCK);
} processes SEC(".maps");

static __always_inline __u8* flags_of(__u32 process) {
  const __u32 index = process / PAGECAST_PIDS_PER_BLOCK;
  __u8* block = bpf_map_lookup_elem(&processes, &index);
  if (block != NULL) return block + process % PAGECAST_PIDS_PER_BLOCK;
  shared.flags_beyond_limit = PAGECAST_NAMED;
  return &shared.flags_beyond_limit;
}

static __noinline void send_process_name(__u32 process) {
  struct pagecast_process_name* record = bpf_ringbuf_reserve(&events, sizeof *record, 0);
  if (record == NULL) return;
  struct task_struct* task = (void*)bpf_get_current_task();
  record->kind = PAGECAST_PROCESS_NAME;
  record->process = process;
  BPF_CORE_READ_STR_INTO(&record->name, task, group_leader, comm);
  send(record);
  *flags_of(process) |= PAGECAST_NAMED;
}

static __always_inline bool is_surely_unwatched(struct task_struct* task) {
  return shared.only_by_pid != 0 && shared.reports_other_readers == 0 &&
         (*flags_of(task->tgid) & PAGECAST_FOLLOWED) == 0;
}

// The current task, as far as the filters care.
struct caller {
  struct task_struct* task;
  __u32 process;
  __u32 cgroup;
  __u8 target;  // if 0, only its files under the target paths count
  bool helper;
};

// False if nothing that the task does matters.
static __always_inline bool describe_caller(struct caller* caller, struct task_struct* task) {
  *caller = (struct caller){.task = task, .process = process_of(task)};
  const __u8 flags = *flags_of(caller->process);
  if ((flags & PAGECAST_EXCLUDED) != 0) return false;
  caller->helper = (flags & PAGECAST_HELPER) != 0;
  if (shared.hierarchies != 0 || shared.timed != 0) {
    const __u64 membership = membership_of(task);
    caller->cgroup = membership;
    caller->target = membership >> MEMBERSHIP_TARGET_SHIFT;
  }
  if (caller->target == 0 && ((flags & (PAGECAST_FOLLOWED | PAGECAST_HELPER)) != 0 || shared.everyone != 0))
    caller->target = PAGECAST_PROCESS_TARGET;
  return caller->target != 0 || shared.path_count > 0;
}

static __always_inline bool find_caller(struct caller* caller) {
  return describe_caller(caller, bpf_get_current_task_btf());
}

static __always_inline struct pagecast_event* start_event_of(const struct caller* caller, int kind) {
  if ((*flags_of(caller->process) & PAGECAST_NAMED) == 0) send_process_name(caller->process);
  struct pagecast_event* event = start_event(kind, caller->process, caller->task->pid);
  if (event == NULL) return NULL;
  event->target = caller->target;
  event->cgroup = caller->cgroup;
  if (shared.steering != 0) event->user = caller->task->real_cred->fsuid.val;
  event->time = shared.timed != 0 ? bpf_ktime_get_ns() : time_of_tick();
  if (shared.timed != 0 && kind <= PAGECAST_DIRECT) event->processor_time = caller->task->se.sum_exec_runtime;
  return event;
}

// Also clears what an earlier process of the same number left.
SEC("tp_btf/sched_process_fork")
int BPF_PROG(on_fork, struct task_struct* parent, struct task_struct* child) {
  if (child->tgid != parent->tgid)
    *flags_of(process_of(child)) = *flags_of(process_of(parent)) & (PAGECAST_FOLLOWED | PAGECAST_HELPER);
  return 0;
}

SEC("tp_btf/sched_process_exec")
int BPF_PROG(on_exec, struct task_struct* task) {
  __u8* flags = flags_of(process_of(task));
  *flags = (*flags & PAGECAST_ARMED) != 0 ? PAGECAST_FOLLOWED : *flags & ~PAGECAST_NAMED;
  return 0;
}
