// Writes, direct I/O, and pages that enter and leave the kernel's cache.
#pragma once

#include "advice.h"
#include "reads.h"

enum { EXT4_MAGIC = 0xef53, XFS_MAGIC = 0x58465342 };

static __always_inline __u64 bytes_in(struct folio* folio) {
  __u64 order = 0;
  // Every version has the flags first, whatever their type.
  if (((__u64)read_pointer(folio) >> bpf_core_enum_value(enum pageflags, PG_head) & 1) != 0) {
    struct folio___6_1* old = (void*)folio;
    order = bpf_core_field_exists(old->_folio_order) ? BPF_CORE_READ(old, _folio_order)
                                                     : BPF_CORE_READ(folio, _flags_1) & 0xff;
  }
  return 1ULL << (shared.page_shift + order);
}

static __always_inline int on_write(struct inode* inode, struct file* file, __u64 offset, __u64 length) {
  struct caller caller;
  if (!find_caller(&caller)) return 0;
  send_file_event(&caller, PAGECAST_WRITE, PAGECAST_IS_WRITE,
                  number_of(&caller, PAGECAST_WRITE, inode, NULL, file), offset, offset + length);
  return 0;
}

SEC("tp_btf/ext4_da_write_begin")
int BPF_PROG(write_ext4_delayed, struct inode* inode, long long offset, unsigned int length) {
  return on_write(inode, NULL, offset, length);
}

SEC("tp_btf/ext4_write_begin")
int BPF_PROG(write_ext4, struct inode* inode, long long offset, unsigned int length) {
  return on_write(inode, NULL, offset, length);
}

SEC("tp_btf/xfs_file_buffered_write")
int BPF_PROG(write_xfs, struct kiocb* request, struct iov_iter* buffers) {
  return on_write(request->ki_filp->f_mapping->host, request->ki_filp, request->ki_pos, buffers->count);
}

// The other file systems show a write only when it makes a clean page dirty.
SEC("tp_btf/writeback_dirty_folio")
int BPF_PROG(write_other, struct folio* folio, struct address_space* mapping) {
  if (mapping == NULL) return 0;
  struct inode* inode = mapping->host;
  const unsigned long magic = inode->i_sb->s_magic;
  if (magic == EXT4_MAGIC || magic == XFS_MAGIC) return 0;
  return on_write(inode, NULL, folio->index << shared.page_shift, bytes_in(folio));
}

static __always_inline int on_direct(struct inode* inode, struct file* file, bool write, __u64 offset,
                                     __u64 end) {
  struct caller caller;
  if (!find_caller(&caller)) return 0;
  const __u32 number = number_of(&caller, PAGECAST_DIRECT, inode, NULL, file);
  expect_block_request(&caller, number, write);
  if (number == 0 || is_restart(&caller, inode, end, true)) return 0;
  send_file_event(&caller, PAGECAST_DIRECT, write ? PAGECAST_IS_WRITE : 0, number, offset,
                  write ? end : clip(end, inode));
  return 0;
}

SEC("tp_btf/iomap_dio_rw_begin")
int BPF_PROG(direct_io, struct kiocb* request, struct iov_iter* buffers) {
  struct file* file = request->ki_filp;
  return on_direct(file->f_mapping->host, file, buffers->data_source, request->ki_pos,
                   request->ki_pos + buffers->count);
}

// Before Linux 6.4. This fires for each extent of a request; only the first time has none mapped.
SEC("tp_btf/iomap_iter")
int BPF_PROG(direct_io_extent, struct iomap_iter* step) {
  enum { IOMAP_WRITE = 1, IOMAP_DIRECT = 16 };
  if ((step->flags & IOMAP_DIRECT) == 0 || step->iomap.length != 0) return 0;
  return on_direct(step->inode, NULL, (step->flags & IOMAP_WRITE) != 0, step->pos, step->pos + step->len);
}

// The high bits say whether any page is marked, and the only marks are for dirty pages and writeback.
static __always_inline bool is_clean(struct address_space* mapping) {
  return mapping->i_pages.xa_flags >> 16 == 0;
}

SEC("tp_btf/mm_filemap_add_to_page_cache")
int BPF_PROG(insertion, struct folio* folio) {
  struct caller caller;
  if (!find_caller(&caller)) return 0;
  const __u64 call = system_call_of(caller.task).number;
  const bool advised = call == __NR_fadvise64 || call == __NR_readahead || call == __NR_madvise ||
                       call == __NR_process_madvise;
  const bool written = call == __NR_write || call == __NR_pwrite64 || call == __NR_writev ||
                       call == __NR_pwritev || call == __NR_pwritev2;
  if (written && shared.filters_reads != 0) return 0;
  struct address_space* mapping = folio->mapping;
  const __u32 file = number_of(&caller, PAGECAST_INSERT, mapping->host, mapping, NULL);
  expect_block_request(&caller, file, false);
  const int flags = (advised ? PAGECAST_IS_ADVISED : 0) | (written ? PAGECAST_IS_WRITE : 0) |
                    (caller.helper ? PAGECAST_BY_HELPER : 0) | (is_clean(mapping) ? PAGECAST_IS_CLEAN : 0);
  const __u32 shift = shared.page_shift;
  __u64 count = UNKNOWN;
  const __u64 start = shared.steering != 0 ? start_of_call(&caller, &count) : UNKNOWN;
  const __u64 wanted_end = clip(start + (count >> 31 == 0 ? count : 1), mapping->host);

  const __u64 offset = folio->index << shift;
  struct pagecast_event* event = start_file_event(&caller, PAGECAST_INSERT, flags, file, offset,
                                                  clip(offset + bytes_in(folio), mapping->host));
  if (event == NULL) return 0;
  if (start != UNKNOWN && wanted_end > start) {
    event->wanted_first = start >> shift;
    event->wanted_pages = ((wanted_end - 1) >> shift) - (start >> shift) + 1;
    event->descriptor = (__s32)system_call_of(caller.task).arguments[0];
    event->open_file = open_file_without_advice((__u64)BPF_CORE_READ(mapping, host), event->descriptor);
  }
  send(event);
  return 0;
}

// Whoever needs the memory removes pages, so this goes by the file alone.
SEC("tp_btf/mm_filemap_delete_from_page_cache")
int BPF_PROG(removal, struct folio* folio) {
  const struct known_file* known = find_known_file(folio->mapping->host);
  if (known == NULL || known->number == 0) return 0;
  const __u32 file = known->number;
  const bool by_helper =
      shared.steering != 0 && (*flags_of(process_of(bpf_get_current_task_btf())) & PAGECAST_HELPER) != 0;
  struct pagecast_event* event = start_event(PAGECAST_REMOVE, 0, 0);
  if (event == NULL) return 0;
  event->flags = by_helper ? PAGECAST_BY_HELPER : 0;
  event->file = file;
  event->offset = folio->index << shared.page_shift;
  event->length = bytes_in(folio);
  send(event);
  return 0;
}
