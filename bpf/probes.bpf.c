// All the probes, as one object. The loader picks those that the kernel has hooks for.

#include "block.h"
#include "page_cache.h"
#include "waits.h"

// The kernel offers its tracing helpers only to programs under a GPL-compatible licence.
char LICENSE[] SEC("license") = "Dual BSD/GPL";

// Never attached: the loader runs it with a command, one of its own descriptors and the number of a part
// of the target. The kernel's device and inode numbers are not those of stat on btrfs and overlayfs.
SEC("raw_tp")
int configure(struct bpf_raw_tracepoint_args* context) {
  const __u64 command = context->args[0];
  struct task_struct* task = (void*)bpf_get_current_task();
  if (command == PAGECAST_ADOPT_NAMESPACE) {
    struct pid* pid = BPF_CORE_READ(task, thread_pid);
    shared.pid_level = BPF_CORE_READ(pid, level);
    struct upid* own = name_of(pid);
    shared.pid_namespace = (__u64)BPF_CORE_READ(own, ns);
    return 0;
  }

  struct file* file = file_of_descriptor(task, context->args[1]);
  struct inode* inode = BPF_CORE_READ(file, f_inode);
  const __u32 target = context->args[2];
  if (inode == NULL) return 1;
  if (command == PAGECAST_ADD_PATH) {
    shared.paths[(target - PAGECAST_FIRST_PATH_TARGET) & (PAGECAST_MAX_PATHS - 1)] =
        directory_fingerprint_of(inode);
    return 0;
  }

  struct kernfs_node* node = BPF_CORE_READ(inode, i_private);
  struct cgroup* cgroup = BPF_CORE_READ(node, priv);
  const __u32 controllers = BPF_CORE_READ(cgroup, root, subsys_mask);
  int controller = -1;
  if (BPF_CORE_READ(cgroup, root, hierarchy_id) != 0) {
    if (controllers == 0) return 1;
    for (controller = 0; controller < 30 && (controllers >> controller & 1) == 0;) ++controller;
  }
  const __u64 key = cgroup_key(cgroup);
  shared.hierarchies |= 1U << (controller + 1);
  if (bpf_map_update_elem(&target_cgroups, &key, &target, BPF_NOEXIST) == 0)
    __sync_fetch_and_add(&shared.cgroup_epoch, 1);
  return 0;
}
