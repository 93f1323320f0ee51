// A program's own advice about readahead, which steering must not undo.
#pragma once

#include "files.h"

static __always_inline __u32 number_of_open_file(struct file* file) { return stir(0, (__u64)file) | 1; }

// Returns the number of the open file behind the first argument of the task's system call, if that reads
// `inode` and has had no advice. Otherwise it returns 0.
__noinline __u32 open_file_without_advice(__u64 inode_address, __u32 descriptor) {
  enum { FMODE_RANDOM = 1 << 12, FMODE_NOREUSE = 1 << 23 };
  struct inode* inode = (void*)inode_address;
  struct file* file = file_of_descriptor((void*)bpf_get_current_task(), descriptor);
  struct file* holder = file == NULL ? NULL : file_with_pages(file, inode);
  // POSIX_FADV_SEQUENTIAL doubles the window.
  const bool advised = holder == NULL ||
                       (BPF_CORE_READ(holder, f_mode) & (FMODE_RANDOM | FMODE_NOREUSE)) != 0 ||
                       BPF_CORE_READ(holder, f_ra.ra_pages) != BPF_CORE_READ(inode, i_sb, s_bdi, ra_pages);
  return advised ? 0 : number_of_open_file(file);
}

// Every system call on the machine comes here, so it is attached only while some readahead is off.
SEC("tp_btf/sys_enter")
int BPF_PROG(on_advice, struct pt_regs* registers, long number) {
  enum { LAST_KIND_OF_READAHEAD = 2 };
  struct caller caller;
  if (number != __NR_fadvise64 || !find_caller(&caller) || caller.helper) return 0;
  const struct system_call call = system_call_of(caller.task);
  struct file* file = file_of_descriptor(caller.task, call.arguments[0]);
  if (file == NULL || (__u32)call.arguments[3] > LAST_KIND_OF_READAHEAD) return 0;
  struct pagecast_event* event = start_event(PAGECAST_ADVICE, caller.process, caller.task->pid);
  if (event == NULL) return 0;
  event->offset = (__u32)call.arguments[3];
  event->descriptor = (__s32)call.arguments[0];
  event->open_file = number_of_open_file(file);
  send(event);
  return 0;
}
