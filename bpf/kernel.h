// The parts of the kernel's types that the probes read. libbpf finds each field in the running
// kernel when it loads them, so building needs no kernel headers. A name with three underscores is
// another shape of the same type.
#pragma once

#include <linux/bpf.h>
#include <linux/types.h>
// After the types that they use.
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>
#include <stdbool.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct pt_regs {
  unsigned long orig_ax, di, si, dx, r10;
};

struct pt_regs___arm64 {
  __u64 regs[31];
  __u64 orig_x0;
  __s32 syscallno;
};

struct qstr {
  const unsigned char* name;
};

struct hlist_node {
  struct hlist_node* next;
};

struct hlist_head {
  struct hlist_node* first;
};

struct backing_dev_info {
  unsigned long ra_pages;
};

struct super_block {
  struct backing_dev_info* s_bdi;
  __u32 s_dev;
  unsigned long s_magic;
};

struct list_head {
  struct list_head* next;
};

struct file_lock_context {
  struct list_head flc_lease;
};

typedef struct {
  int counter;
} atomic_t;

struct inode {
  unsigned short i_mode;
  struct super_block* i_sb;
  unsigned long i_ino;
  long long i_size;
  __u32 i_generation;
  atomic_t i_writecount;
  struct hlist_head i_dentry;
  struct file_lock_context* i_flctx;
  void* i_private;
};

struct dentry {
  struct dentry* d_parent;
  struct qstr d_name;
  struct inode* d_inode;
  union {
    struct hlist_node d_alias;
  } d_u;
};

struct dentry___flat {
  struct hlist_node d_alias;
};

struct vfsmount {
  struct dentry* mnt_root;
};

struct mount {
  struct mount* mnt_parent;
  struct dentry* mnt_mountpoint;
  struct vfsmount mnt;
};

struct path {
  struct vfsmount* mnt;
  struct dentry* dentry;
};

struct nameidata {
  struct path path;
};

struct rb_node {
  struct rb_node* rb_left;
};

struct rb_root_cached {
  struct rb_node* rb_leftmost;
};

struct xarray {
  __u32 xa_flags;
};

struct address_space {
  struct xarray i_pages;
  struct inode* host;
  struct rb_root_cached i_mmap;
};

struct file_ra_state {
  unsigned int ra_pages;
};

struct file {
  struct file_ra_state f_ra;
  __u32 f_mode;
  struct address_space* f_mapping;
  struct inode* f_inode;
  void* private_data;
  struct path f_path;
  long long f_pos;
};

struct backing_file {
  struct file file;
  struct path user_path;
};

struct vm_area_struct {
  struct file* vm_file;
  struct {
    struct rb_node rb;
  } shared;
};

struct vm_fault {
  struct vm_area_struct* vma;
  unsigned long pgoff;
};

struct folio {
  struct address_space* mapping;
  unsigned long index;
  unsigned long _flags_1;
};

struct folio___6_1 {
  unsigned char _folio_order;
};

enum pageflags { PG_head };

struct kiocb {
  struct file* ki_filp;
  long long ki_pos;
};

struct iov_iter {
  bool data_source;
  unsigned long count;
};

struct iomap {
  __u64 length;
};

struct iomap_iter {
  struct inode* inode;
  long long pos;
  __u64 len;
  unsigned int flags;
  struct iomap iomap;
};

struct fdtable {
  unsigned int max_fds;
  struct file** fd;
};

struct files_struct {
  struct fdtable* fdt;
};

struct fs_struct {
  struct path root;
};

struct upid {
  int nr;
  struct pid_namespace* ns;
};

struct pid {
  unsigned int level;
  struct upid numbers[1];
};

enum cgroup_subsys_id { memory_cgrp_id };

struct kernfs_node {
  __u64 id;
  void* priv;
};

struct cgroup_subsys_state {
  struct cgroup* cgroup;
  struct cgroup_subsys_state* parent;
};

struct cgroup_root {
  unsigned int subsys_mask;
  int hierarchy_id;
};

struct cgroup {
  struct cgroup* dom_cgrp;
  struct cgroup_subsys_state self;
  struct kernfs_node* kn;
  struct cgroup_root* root;
};

struct css_set {
  struct cgroup_subsys_state* subsys[1];
  struct cgroup* dfl_cgrp;
};

struct task_io_accounting {
  __u64 syscr;
  __u64 syscw;
};

struct sched_entity {
  __u64 sum_exec_runtime;
};

typedef struct {
  __u32 val;
} kuid_t;

struct cred {
  kuid_t fsuid;
};

struct task_struct {
  const struct cred* real_cred;
  struct sched_entity se;
  unsigned int __state;
  unsigned int in_iowait : 1;
  int pid;
  int tgid;
  char comm[16];
  struct task_struct* group_leader;
  struct pid* thread_pid;
  struct files_struct* files;
  struct fs_struct* fs;
  struct nameidata* nameidata;
  struct css_set* cgroups;
  struct bio_list* bio_list;
  struct task_io_accounting ioac;
};

struct gendisk {
  int major;
  int first_minor;
};

struct block_device {
  struct gendisk* bd_disk;
};

struct bvec_iter {
  __u64 bi_sector;
  unsigned int bi_size;
};

struct bio {
  struct bio* bi_next;
  struct block_device* bi_bdev;
  __u32 bi_opf;
  struct bvec_iter bi_iter;
};

struct request {
  struct bio* bio;
};

enum req_flag_bits { __REQ_META };

#pragma clang attribute pop

static __always_inline void* read_pointer(const void* address) {
  void* value = NULL;
  bpf_probe_read_kernel((void*)&value, sizeof value, address);
  return value;
}

static __always_inline __u64 stir(__u64 hash, __u64 value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15;
  return hash ^ hash >> 32;
}

#define OUTER(pointer, type, member) ((type*)((char*)(pointer)-bpf_core_field_offset(type, member)))
