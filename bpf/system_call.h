// The system call that a task is in, from its saved registers.
#pragma once

#include <asm/unistd.h>

#include "kernel.h"

#define UNKNOWN (~0ULL)

struct system_call {
  __u64 number;
  __u64 arguments[4];
};

// On x86-64 and arm64. Elsewhere the number is UNKNOWN, and reads are known only by their pages.
static __always_inline struct system_call system_call_of(struct task_struct* task) {
  if (bpf_core_field_exists(struct pt_regs, orig_ax)) {
    const struct pt_regs* saved = (void*)bpf_task_pt_regs(task);
    return (struct system_call){saved->orig_ax, {saved->di, saved->si, saved->dx, saved->r10}};
  }
  if (bpf_core_field_exists(struct pt_regs___arm64, orig_x0)) {
    const struct pt_regs___arm64* saved = (void*)bpf_task_pt_regs(task);
    return (struct system_call){saved->syscallno,
                                {saved->orig_x0, saved->regs[1], saved->regs[2], saved->regs[3]}};
  }
  return (struct system_call){UNKNOWN, {}};
}
