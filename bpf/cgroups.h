// Which cgroups are watched, and which one a task's pages are charged to.
#pragma once

#include "output.h"

// The number of each target cgroup, by cgroup_key. The kernel never reuses an id.
struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 1 << 14);
  __type(key, __u64);
  __type(value, __u32);
} target_cgroups SEC(".maps");

static __always_inline __u64 cgroup_key(struct cgroup* cgroup) {
  return BPF_CORE_READ(cgroup, kn, id) ^ (__u64)BPF_CORE_READ(cgroup, root, hierarchy_id) << 48;
}

// `controller` is -1 for version 2.
static __always_inline struct cgroup* cgroup_in(struct css_set* set, long controller) {
  if (controller < 0) return BPF_CORE_READ(set, dfl_cgrp);
  struct cgroup_subsys_state* state =
      read_pointer((char*)set + bpf_core_field_offset(struct css_set, subsys) + controller * 8);
  return BPF_CORE_READ(state, cgroup);
}

struct cgroup_search {
  struct css_set* set;
  struct cgroup* at;
  __u32 target;
};

static long climb_cgroup(__u32 step, struct cgroup_search* search) {
  struct cgroup* at = search->at;
  const __u64 key = cgroup_key(at);
  const __u32* target = bpf_map_lookup_elem(&target_cgroups, &key);
  if (target != NULL) search->target = *target;
  // A cgroup starts with its own state, whose parent is the parent cgroup's.
  search->at = (void*)BPF_CORE_READ(at, self.parent);
  return target != NULL || search->at == NULL;
}

static long try_hierarchy(__u32 index, struct cgroup_search* search) {
  if ((shared.hierarchies >> index & 1) == 0) return 0;
  search->at = cgroup_in(search->set, (long)index - 1);
  bpf_loop(64, climb_cgroup, search, 0);
  return search->target != 0;
}

// A membership is one word: a fingerprint, the number of the innermost target cgroup around the task or 0,
// and the low bits of the id of the cgroup that its pages are charged to.
enum { MEMBERSHIP_TARGET_SHIFT = 32, MEMBERSHIP_PRINT_SHIFT = 40 };

// Not static, so that the verifier checks it only once.
__noinline __u64 look_up_membership(void) {
  struct task_struct* task = (void*)bpf_get_current_task();
  struct cgroup_search search = {.set = BPF_CORE_READ(task, cgroups)};
  bpf_loop(32, try_hierarchy, &search, 0);
  long controller = -1;
  if (shared.memory_in_version_1 != 0 && bpf_core_enum_value_exists(enum cgroup_subsys_id, memory_cgrp_id))
    controller = bpf_core_enum_value(enum cgroup_subsys_id, memory_cgrp_id);
  struct cgroup* charged = cgroup_in(search.set, controller);
  // That is another one only for a threaded cgroup, which has no memory of its own.
  charged = BPF_CORE_READ(charged, dom_cgrp);
  return (__u64)(__u8)search.target << MEMBERSHIP_TARGET_SHIFT | (__u32)BPF_CORE_READ(charged, kn, id);
}

// Tasks in the same cgroups share a css_set, so the answer is remembered by that.
static __always_inline __u64 membership_of(struct task_struct* task) {
  struct css_set* set = task->cgroups;
  struct cgroup* unified = set->dfl_cgrp;
  // The verifier allows no arithmetic on a pointer, but the difference of two is a number.
  const __u64 print = stir(stir(stir(0, (__u64)set - (__u64)unified), unified->kn->id), shared.cgroup_epoch);
  volatile __u64* recent = &shared.recent_cgroups[print & (PAGECAST_RECENT_CGROUPS - 1)];
  __u64 entry = *recent;
  if ((entry ^ print) >> MEMBERSHIP_PRINT_SHIFT == 0) return entry;
  entry = print >> MEMBERSHIP_PRINT_SHIFT << MEMBERSHIP_PRINT_SHIFT | look_up_membership();
  *recent = entry;
  return entry;
}

// A move may free a css_set, whose address then comes back for other cgroups.
SEC("tp_btf/cgroup_attach_task")
int BPF_PROG(on_cgroup_move) {
  __sync_fetch_and_add(&shared.cgroup_epoch, 1);
  return 0;
}

SEC("tp_btf/cgroup_mkdir")
int BPF_PROG(on_cgroup_made) {
  __sync_fetch_and_add(&shared.cgroups_made, 1);
  struct pagecast_event* event = start_event(PAGECAST_NEW_CGROUP, 0, 0);
  if (event != NULL) send(event);
  return 0;
}

SEC("tp_btf/cgroup_rmdir")
int BPF_PROG(on_cgroup_removed, struct cgroup* cgroup) {
  const __u64 key = cgroup_key(cgroup);
  bpf_map_delete_elem(&target_cgroups, &key);
  return 0;
}
