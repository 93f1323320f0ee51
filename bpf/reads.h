// Buffered reads and mmap faults: tracepoints from Linux 6.12, and function exits before that.
#pragma once

#include "files.h"

static __always_inline int flags_of_read(const struct caller* caller) {
  if (shared.timed == 0) return 0;
  const __u64 call = system_call_of(caller->task).number;
  return call == __NR_pread64 || call == __NR_preadv ? PAGECAST_IS_PREAD : 0;
}

static __always_inline __u64 position_of(const struct caller* caller, __u64 fd, __u64 user_offset) {
  __u64 position = UNKNOWN;
  if (user_offset != 0)
    return bpf_probe_read_user(&position, sizeof position, (void*)user_offset) == 0 ? position : UNKNOWN;
  struct file* file = file_of_descriptor(caller->task, fd);
  return file == NULL ? UNKNOWN : BPF_CORE_READ(file, f_pos);
}

// Where the system call in progress began to read, and how much it asked for. The kernel moves a
// file's position only when the call ends. Looking at the saved registers here spares the whole
// machine a hook on every system call.
static __always_inline __u64 start_of_call(const struct caller* caller, __u64* count) {
  const struct system_call saved = system_call_of(caller->task);
  const __u64 call = saved.number;
  const __u64 first = saved.arguments[0];
  const __u64 second = saved.arguments[1];
  const __u64 third = saved.arguments[2];
  const __u64 fourth = saved.arguments[3];
  if (call == __NR_pread64 || call == __NR_read) *count = third;
  if (call == __NR_pread64 || call == __NR_preadv || (call == __NR_preadv2 && fourth != UNKNOWN))
    return fourth;
  if (call == __NR_read || call == __NR_readv || call == __NR_preadv2) return position_of(caller, first, 0);
  if (call == __NR_sendfile) return position_of(caller, second, third);
  if (call == __NR_splice || call == __NR_copy_file_range) return position_of(caller, first, second);
  return UNKNOWN;
}

// When the buffer of a direct request is not in memory, btrfs starts over or turns to a buffered read.
// The task's count of finished reads and writes tells that from a second call, unless the calls are
// asynchronous.
static __always_inline bool is_restart(const struct caller* caller, struct inode* inode, __u64 end,
                                       bool direct) {
  enum { BTRFS_MAGIC = 0x9123683e };
  struct task_struct* task = caller->task;
  if (inode->i_sb->s_magic != BTRFS_MAGIC || !bpf_core_field_exists(task->ioac.syscr)) return false;
  struct thread_state* state = state_of(caller, direct);
  if (state == NULL || system_call_of(caller->task).number == __NR_io_submit ||
      system_call_of(caller->task).number == __NR_io_uring_enter)
    return false;
  const __u64 calls = task->ioac.syscr + task->ioac.syscw;
  if (state->direct_call == calls && state->direct_end == end) return true;
  if (direct) state->direct_call = calls;
  if (direct) state->direct_end = end;
  return false;
}

// This fires for each batch of folios, from the batch's first page to the request's last, and not at
// all for a batch whose last folio is still being read. So the start comes from the system call, and
// a later batch adds only what the earlier ones did not cover.
static __always_inline int on_read_pages(struct task_struct* task, struct address_space* mapping, __u64 index,
                                         __u64 last) {
  struct caller caller;
  struct inode* inode = mapping->host;
  const __u32 file = number_of_hit(&caller, task, PAGECAST_READ, mapping, NULL);
  if (file == 0) return 0;

  const __u32 shift = shared.page_shift;
  __u64 count = UNKNOWN;
  __u64 start = start_of_call(&caller, &count);
  __u64 end = clip((last + 1) << shift, inode);
  // Work for io_uring can run inside any call.
  if (start >> shift > index || (count != UNKNOWN && start + count <= index << shift)) start = UNKNOWN;
  if (start != UNKNOWN && count < end - start) end = start + count;
  if (is_restart(&caller, inode, end, false)) return 0;
  __u64 from = start == UNKNOWN ? index << shift : start;

  const bool is_whole_call = count != UNKNOWN && start >> shift == last;
  struct thread_state* state = is_whole_call ? NULL : state_of(&caller, true);
  if (state != NULL) {
    const bool goes_on = state->read_file == file && state->read_start == start &&
                         index > state->read_index && (start != UNKNOWN || end == state->read_end);
    if (goes_on) from = state->read_end;
    state->read_file = file;
    state->read_start = start;
    state->read_index = index;
    state->read_end = end > from ? end : from;
  }
  send_file_event(&caller, PAGECAST_READ, flags_of_read(&caller), file, from, end);
  return 0;
}

// Every cached read on the machine comes here, so the usual way out is kept short.
SEC("tp_btf/mm_filemap_get_pages")
int BPF_PROG(read_pages, struct address_space* mapping, unsigned long index, unsigned long last) {
  struct task_struct* task = bpf_get_current_task_btf();
  return is_surely_unwatched(task) ? 0 : on_read_pages(task, mapping, index, last);
}

SEC("fexit/filemap_read")
int BPF_PROG(read_function, struct kiocb* request, struct iov_iter* buffers, long already_read, long result) {
  struct caller caller;
  if (result <= already_read) return 0;
  struct file* file = request->ki_filp;
  const __u32 number =
      number_of_hit(&caller, bpf_get_current_task_btf(), PAGECAST_READ, file->f_mapping, file);
  if (number == 0 || is_restart(&caller, file->f_mapping->host, request->ki_pos, false)) return 0;
  send_file_event(&caller, PAGECAST_READ, flags_of_read(&caller), number,
                  request->ki_pos - (result - already_read), request->ki_pos);
  return 0;
}

static __always_inline int on_fault(struct address_space* mapping, struct file* file, __u64 first, __u64 last,
                                    int flags) {
  struct caller caller;
  __u32 number = 0;
  if ((flags & PAGECAST_IS_WINDOW) != 0) {
    number = number_of_hit(&caller, bpf_get_current_task_btf(), PAGECAST_FAULT, mapping, file);
  } else if (find_caller(&caller)) {
    number = number_of(&caller, PAGECAST_FAULT, mapping->host, mapping, file);
  }
  send_file_event(&caller, PAGECAST_FAULT, flags, number, first << shared.page_shift,
                  clip((last + 1) << shared.page_shift, mapping->host));
  return 0;
}

SEC("tp_btf/mm_filemap_fault")
int BPF_PROG(fault_page, struct address_space* mapping, unsigned long index) {
  return on_fault(mapping, NULL, index, index, 0);
}

// The kernel maps the cached pages around a fault as well. Their use causes no fault of its own, so
// they count as accessed here.
SEC("tp_btf/mm_filemap_map_pages")
int BPF_PROG(fault_window, struct address_space* mapping, unsigned long first, unsigned long last) {
  return on_fault(mapping, NULL, first, last, PAGECAST_IS_WINDOW);
}

SEC("fentry/filemap_fault")
int BPF_PROG(fault_page_function, struct vm_fault* fault) {
  struct file* file = fault->vma->vm_file;
  return on_fault(file->f_mapping, file, fault->pgoff, fault->pgoff, 0);
}

SEC("fexit/filemap_map_pages")
int BPF_PROG(fault_window_function, struct vm_fault* fault, unsigned long first, unsigned long last,
             unsigned int result) {
  struct file* file = fault->vma->vm_file;
  return result == 0 ? 0 : on_fault(file->f_mapping, file, first, last, PAGECAST_IS_WINDOW);
}
