// Which processes are watched.
#pragma once

#include "output.h"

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

static __always_inline __u8* flags_of(__u32 process) {
  return &shared.processes[process & (PAGECAST_MAX_PIDS - 1)];
}

struct cgroup_search {
  struct css_set* set;
  struct cgroup_subsys_state* at;
  __u64 wanted;
  bool found;
};

static long climb_cgroup(__u32 step, struct cgroup_search* search) {
  struct cgroup_subsys_state* at = search->at;
  search->found = (__u64)at == search->wanted;
  search->at = BPF_CORE_READ(at, parent);
  return search->found || search->at == NULL;
}

static long try_cgroup(__u32 index, struct cgroup_search* search) {
  const struct pagecast_cgroup* target = &shared.cgroups[index & (PAGECAST_MAX_TARGETS - 1)];
  struct css_set* set = search->set;
  struct cgroup* own = BPF_CORE_READ(set, dfl_cgrp);
  if (target->controller >= 0) {
    struct cgroup_subsys_state* state =
        read_pointer((char*)set + bpf_core_field_offset(struct css_set, subsys) + target->controller * 8L);
    own = BPF_CORE_READ(state, cgroup);
  }
  // A cgroup starts with its own state, whose parent is the parent cgroup's.
  search->at = (void*)own;
  search->wanted = target->address;
  bpf_loop(64, climb_cgroup, search, 0);
  return search->found;
}

static __noinline bool is_in_a_cgroup(void) {
  struct task_struct* task = (void*)bpf_get_current_task();
  struct cgroup_search search = {.set = BPF_CORE_READ(task, cgroups)};
  bpf_loop(shared.cgroup_count, try_cgroup, &search, 0);
  return search.found;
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
  return shared.only_by_pid != 0 && (*flags_of(task->tgid) & PAGECAST_FOLLOWED) == 0;
}

// The current task, as far as the filters care.
struct caller {
  struct task_struct* task;
  __u32 process;
  bool watched;  // for itself; otherwise only its files under the target paths count
};

// False if nothing that the task does matters.
static __always_inline bool describe_caller(struct caller* caller, struct task_struct* task) {
  caller->task = task;
  caller->process = process_of(caller->task);
  const __u8 flags = *flags_of(caller->process);
  if ((flags & PAGECAST_EXCLUDED) != 0) return false;
  caller->watched = (flags & PAGECAST_FOLLOWED) != 0 || shared.everyone != 0 ||
                    (shared.cgroup_count > 0 && is_in_a_cgroup());
  return caller->watched || shared.path_count > 0;
}

static __always_inline bool find_caller(struct caller* caller) {
  return describe_caller(caller, bpf_get_current_task_btf());
}

static __always_inline struct pagecast_event* start_event_of(const struct caller* caller, int kind) {
  if ((*flags_of(caller->process) & PAGECAST_NAMED) == 0) send_process_name(caller->process);
  struct pagecast_event* event = start_event(kind, caller->process, caller->task->pid);
  if (event != NULL) event->time = time_of_tick();
  return event;
}

// Also clears what an earlier process of the same number left.
SEC("tp_btf/sched_process_fork")
int BPF_PROG(on_fork, struct task_struct* parent, struct task_struct* child) {
  if (child->tgid != parent->tgid)
    *flags_of(process_of(child)) = *flags_of(process_of(parent)) & PAGECAST_FOLLOWED;
  return 0;
}

SEC("tp_btf/sched_process_exec")
int BPF_PROG(on_exec, struct task_struct* task) {
  __u8* flags = flags_of(process_of(task));
  *flags = (*flags & PAGECAST_ARMED) != 0 ? PAGECAST_FOLLOWED : *flags & ~PAGECAST_NAMED;
  return 0;
}
