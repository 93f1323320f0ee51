// Gives each file a number, sends its path the first time, and applies the path filter. Paths are
// taken here, since a file or its container may be gone before the loader could ask.
#pragma once

#include "processes.h"
#include "system_call.h"

enum {
  OVERLAYFS_MAGIC = 0x794c7630,
  FMODE_BACKING_BITS = 3 << 24,
  TYPE_MASK = 0170000,
  REGULAR = 0100000,
  MAX_DEPTH = 512,
  MAX_DESCRIPTORS_SEARCHED = 4096
};

// Inodes are freed and their memory reused, so the rest of the entry confirms the key.
struct known_file {
  __u64 super_block;
  __u64 inode;
  __u32 generation;
  __u32 number;  // 0 until its name has been sent
  __u32 name_epoch;
  __u32 other_reader_at;  // when one was last reported, in rough jiffies
  __u8 target;            // the path that it is under, or 0
  bool temporary;         // it had a temporary name when it was named
};

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, PAGECAST_NAME_WINDOW);
  __type(key, __u64);
  __type(value, struct known_file);
} files SEC(".maps");

static __always_inline struct file* file_of_descriptor(struct task_struct* task, __u64 fd) {
  struct fdtable* table = BPF_CORE_READ(task, files, fdt);
  return (__u32)fd < BPF_CORE_READ(table, max_fds) ? read_pointer(BPF_CORE_READ(table, fd) + (__u32)fd)
                                                   : NULL;
}

// On overlayfs the pages belong to a file of one of the layers. The open file points to that one, or since
// Linux 6.13 to a pair: the one that it opened, and the copy if the file has been copied up since.
// Returns the open file that holds the inode's pages, or null if this one leads to another inode.
static __always_inline struct file* file_with_pages(struct file* file, struct inode* inode) {
  if (BPF_CORE_READ(file, f_mapping, host) == inode) return file;
  if (BPF_CORE_READ(file, f_inode, i_sb, s_magic) != OVERLAYFS_MAGIC) return NULL;
  struct file* real = BPF_CORE_READ(file, private_data);
  if (BPF_CORE_READ(real, f_mapping, host) == inode) return real;
  struct file* opened = read_pointer(real);
  if (BPF_CORE_READ(opened, f_mapping, host) == inode) return opened;
  struct file* copy = read_pointer((char*)real + sizeof(void*));
  return BPF_CORE_READ(copy, f_mapping, host) == inode ? copy : NULL;
}

struct file_search {
  struct inode* inode;
  struct file* found;
};

static long try_descriptor(__u32 fd, struct file_search* search) {
  struct file* file = file_of_descriptor((void*)bpf_get_current_task(), fd);
  if (file == NULL || file_with_pages(file, search->inode) == NULL) return 0;
  search->found = file;
  return 1;
}

// Most hooks get no open file, and only that knows the mount. The system call's first argument is
// the likeliest; then a mapping of the file; then any of the task's descriptors.
static __always_inline struct file* find_open_file(struct inode* inode, struct address_space* mapping,
                                                   __u64 first_argument) {
  struct file_search search = {.inode = inode};
  if (try_descriptor(first_argument, &search) != 0) return search.found;
  struct rb_node* node = BPF_CORE_READ(mapping, i_mmap.rb_leftmost);
  if (node != NULL) {
    struct vm_area_struct* area = OUTER(node, struct vm_area_struct, shared.rb);
    return BPF_CORE_READ(area, vm_file);
  }
  struct task_struct* task = (void*)bpf_get_current_task();
  const __u32 count = BPF_CORE_READ(task, files, fdt, max_fds);
  bpf_loop(count < MAX_DESCRIPTORS_SEARCHED ? count : MAX_DESCRIPTORS_SEARCHED, try_descriptor, &search, 0);
  return search.found;
}

// Climbs from a file towards the root: across mounts if it has one, else within its file system.
struct climb {
  struct dentry* dentry;
  struct vfsmount* mount;
  struct dentry* root;
  struct vfsmount* root_mount;
  struct pagecast_file_name* record;
  __u8 target;
};

// Returns the dentry that it left, if that has a name in the path. Sets `dentry` to null at the top.
static __always_inline struct dentry* step_up(struct climb* climb) {
  struct dentry* dentry = climb->dentry;
  struct vfsmount* view = climb->mount;
  struct dentry* parent = BPF_CORE_READ(dentry, d_parent);
  climb->dentry = NULL;
  if (dentry == climb->root && view == climb->root_mount) return NULL;
  if (view != NULL && dentry == BPF_CORE_READ(view, mnt_root)) {
    struct mount* mount = OUTER(view, struct mount, mnt);
    struct mount* above = BPF_CORE_READ(mount, mnt_parent);
    if (above == mount) return NULL;
    climb->dentry = BPF_CORE_READ(mount, mnt_mountpoint);
    climb->mount = (void*)((char*)above + bpf_core_field_offset(struct mount, mnt));
    return NULL;
  }
  if (parent == dentry) return NULL;
  climb->dentry = parent;
  return dentry;
}

// Addresses are exact where inode numbers are not, as on btrfs. The rest guards against an address that is
// reused, since the loader need not hold a target open.
static __always_inline __u64 directory_fingerprint_of(struct inode* inode) {
  return stir(stir(stir(1, (__u64)inode), BPF_CORE_READ(inode, i_ino)), BPF_CORE_READ(inode, i_generation));
}

// The functions that are not static are checked by the verifier once, and not for every way of reaching them.
__noinline int path_target_with(__u64 print) {
  for (int i = 0; i < PAGECAST_MAX_PATHS; ++i) {
    if (print == shared.paths[i]) return PAGECAST_FIRST_PATH_TARGET + i;
  }
  return 0;
}

static long match_step(__u32 step, struct climb* climb) {
  struct dentry* dentry = climb->dentry;
  climb->target = path_target_with(directory_fingerprint_of(BPF_CORE_READ(dentry, d_inode)));
  if (climb->target != 0) return 1;
  step_up(climb);
  return climb->dentry == NULL;
}

static long name_step(__u32 step, struct climb* climb) {
  struct pagecast_file_name* record = climb->record;
  const __u32 at = record->size;
  if (at >= PAGECAST_PATH_BYTES) return 1;
  struct dentry* named = step_up(climb);
  if (named != NULL) {
    const long size = bpf_probe_read_kernel_str(&record->names[at & (PAGECAST_PATH_BYTES - 1)],
                                                PAGECAST_NAME_BYTES, BPF_CORE_READ(named, d_name.name));
    if (size > 0) record->size = at + size;
  }
  return climb->dentry == NULL;
}

static __always_inline struct climb climb_from_inode(struct inode* inode) {
  char* alias = (char*)BPF_CORE_READ(inode, i_dentry.first);
  if (alias == NULL) return (struct climb){};
  if (bpf_core_field_exists(struct dentry___flat, d_alias))
    return (struct climb){.dentry = (void*)OUTER(alias, struct dentry___flat, d_alias)};
  return (struct climb){.dentry = OUTER(alias, struct dentry, d_u.d_alias)};
}

static __always_inline struct climb climb_from_file(struct file* file) {
  struct climb climb = {.dentry = BPF_CORE_READ(file, f_path.dentry),
                        .mount = BPF_CORE_READ(file, f_path.mnt)};
  // Since Linux 6.7 the file under an overlayfs file keeps the path that the user sees apart. The
  // flag that says so has moved, so the path itself is checked.
  if (bpf_core_field_exists(struct backing_file, user_path) &&
      (BPF_CORE_READ(file, f_mode) & FMODE_BACKING_BITS) != 0) {
    struct backing_file* backing = (void*)file;
    if (BPF_CORE_READ(backing, user_path.dentry, d_inode, i_sb, s_magic) != OVERLAYFS_MAGIC) return climb;
    climb.dentry = BPF_CORE_READ(backing, user_path.dentry);
    climb.mount = BPF_CORE_READ(backing, user_path.mnt);
  }
  return climb;
}

// overlayfs copies a file up into one whose name starts with '#', and gives that its place afterwards.
static __always_inline bool has_temporary_name(struct inode* inode) {
  struct dentry* dentry = climb_from_inode(inode).dentry;
  char first = 0;
  bpf_probe_read_kernel(&first, 1, BPF_CORE_READ(dentry, d_name.name));
  return first == '#';
}

// The file of an overlay that the task is opening, if any. What the task reads and writes meanwhile is that
// file's copy-up.
static __always_inline struct climb climb_from_overlay_open(void) {
  struct task_struct* task = (void*)bpf_get_current_task();
  struct nameidata* lookup = BPF_CORE_READ(task, nameidata);
  struct inode* inode = BPF_CORE_READ(lookup, path.dentry, d_inode);
  if (BPF_CORE_READ(inode, i_sb, s_magic) != OVERLAYFS_MAGIC ||
      (BPF_CORE_READ(inode, i_mode) & TYPE_MASK) != REGULAR)
    return (struct climb){};
  return (struct climb){.dentry = BPF_CORE_READ(lookup, path.dentry),
                        .mount = BPF_CORE_READ(lookup, path.mnt)};
}

// What a hook knows of the file.
struct hooked_file {
  struct inode* inode;
  struct address_space* mapping;  // may be null
  struct file* file;              // may be null
  __u64 first_argument;
  bool watched;
  bool copied_up;
  // find_path_of sets the rest. The path is that by which the task reached the file, or null.
  bool temporary;
  struct dentry* dentry;
  struct vfsmount* mount;
};

__noinline int path_target_of(const struct hooked_file* seen) {
  if (seen == NULL) return 0;
  // Within the file system too, so that a bind mount of a subdirectory does not hide it.
  struct climb climb = climb_from_inode(seen->inode);
  bpf_loop(MAX_DEPTH, match_step, &climb, 0);
  if (climb.target != 0 || seen->dentry == NULL) return climb.target;
  climb = (struct climb){.dentry = seen->dentry, .mount = seen->mount};
  bpf_loop(MAX_DEPTH, match_step, &climb, 0);
  return climb.target;
}

static __always_inline bool is_leased(struct inode* inode) {
  struct file_lock_context* locks = BPF_CORE_READ(inode, i_flctx);
  return locks != NULL && (char*)BPF_CORE_READ(locks, flc_lease.next) !=
                              (char*)locks + bpf_core_field_offset(struct file_lock_context, flc_lease);
}

static __always_inline bool send_file_name(const struct hooked_file* seen, struct known_file* known) {
  struct pagecast_file_name* record = bpf_ringbuf_reserve(&events, sizeof *record, 0);
  if (record == NULL) return false;
  struct inode* inode = seen->inode;
  struct task_struct* task = (void*)bpf_get_current_task();
  struct climb climb = {.dentry = seen->dentry, .mount = seen->mount};
  if (seen->dentry == NULL) climb = climb_from_inode(inode);
  climb.root = BPF_CORE_READ(task, fs, root.dentry);
  climb.root_mount = BPF_CORE_READ(task, fs, root.mnt);
  climb.record = record;
  record->size = 0;
  bpf_loop(MAX_DEPTH, name_step, &climb, 0);
  record->kind = PAGECAST_FILE_NAME;
  record->unmounted = seen->dentry == NULL;
  record->truncated = climb.dentry != NULL;
  record->file = known->number = __sync_add_and_fetch(&shared.last_file, 1);
  record->device = BPF_CORE_READ(inode, i_sb, s_dev);
  record->generation = known->generation;
  record->inode = known->inode;
  record->target = known->target;
  record->bytes = BPF_CORE_READ(inode, i_size);
  record->leased = is_leased(inode);
  record->written = BPF_CORE_READ(inode, i_writecount.counter) > 0;
  struct dentry* seen_dentry = seen->dentry;
  struct inode* shown = seen_dentry != NULL ? BPF_CORE_READ(seen_dentry, d_inode) : inode;
  record->shown_device = BPF_CORE_READ(shown, i_sb, s_dev);
  record->shown_inode = BPF_CORE_READ(shown, i_ino);
  record->copied_up =
      seen->copied_up && BPF_CORE_READ(seen_dentry, d_inode, i_sb, s_magic) == OVERLAYFS_MAGIC;
  send(record);
  return true;
}

enum { FILE_NOT_WANTED = 0, FILE_NAME_LOST = -1 };

// It is no part of learn_file, since Linux 6.1 gives a whole chain of calls only 512 bytes of stack.
__noinline int find_path_of(struct hooked_file* seen) {
  if (seen == NULL) return 0;
  struct inode* inode = seen->inode;
  struct climb path = climb_from_overlay_open();
  const bool copying = path.dentry != NULL;
  if (!copying && seen->file == NULL) seen->file = find_open_file(inode, seen->mapping, seen->first_argument);
  const bool temporary = has_temporary_name(inode);
  if (!copying && seen->file != NULL) path = climb_from_file(seen->file);
  seen->dentry = path.dentry;
  seen->mount = path.mount;
  if (copying && temporary) seen->copied_up = true;
  // A copy-up for any other call, such as chmod, shows no path, so the copy is named again later.
  seen->temporary = temporary && !copying;
  return 0;
}

__noinline long learn_file(const struct hooked_file* seen) {
  if (seen == NULL) return FILE_NOT_WANTED;
  struct inode* inode = seen->inode;
  struct known_file known = {};
  known.temporary = seen->temporary;
  known.super_block = (__u64)BPF_CORE_READ(inode, i_sb);
  known.inode = BPF_CORE_READ(inode, i_ino);
  known.generation = BPF_CORE_READ(inode, i_generation);
  known.name_epoch = shared.name_epoch;
  known.target = shared.path_count > 0 ? path_target_of(seen) : 0;
  if ((seen->watched || known.target != 0) && !send_file_name(seen, &known)) return FILE_NAME_LOST;
  const __u64 key = (__u64)inode;
  if (bpf_map_lookup_elem(&files, &key) == NULL) {
    // An LRU map would forget by itself, but takes all of its memory from the start.
    __u64* oldest =
        &shared.known_file_keys[__sync_fetch_and_add(&shared.known_files_added, 1) % PAGECAST_NAME_WINDOW];
    const __u64 forgotten = *oldest;
    *oldest = key;
    bpf_map_delete_elem(&files, &forgotten);
  }
  bpf_map_update_elem(&files, &key, &known, BPF_ANY);
  return known.number;
}

static __always_inline struct known_file* find_known_file(struct inode* inode) {
  const __u64 key = (__u64)inode;
  struct known_file* known = bpf_map_lookup_elem(&files, &key);
  const bool same = known != NULL && known->inode == inode->i_ino &&
                    known->generation == inode->i_generation && known->super_block == (__u64)inode->i_sb;
  return same ? known : NULL;
}

// The loader forgets the oldest names. `number` may have lost its high bits.
static __always_inline bool is_remembered(__u32 number, __u32 mask) {
  return number != 0 && (((__u32)shared.last_file - number) & mask) < PAGECAST_NAME_WINDOW;
}

static __always_inline __u64 fingerprint_of(struct inode* inode) {
  // The verifier allows no arithmetic on a pointer, but the difference of two is a number.
  const __u64 address = (__u64)inode - (__u64)inode->i_sb;
  return stir(stir(stir(0, address), inode->i_ino), inode->i_generation);
}

// The file's number, or 0 if the event is not to be sent. `mapping` and `file` may be null.
static __always_inline __u32 number_of(const struct caller* caller, int kind, struct inode* inode,
                                       struct address_space* mapping, struct file* file) {
  if ((inode->i_mode & TYPE_MASK) != REGULAR) return 0;
  // A look-up in the map takes several calls, and with the kernel's guards against speculation each is
  // dear. So one word, which cannot be torn, keeps a recent file's fingerprint, verdict and number.
  enum { NUMBER_MASK = (1 << 26) - 1, UNDER_A_PATH = 1 << 26, PRINT_SHIFT = 27 };
  const __u64 print = fingerprint_of(inode);
  volatile __u64* recent = &shared.recent_files[print & (PAGECAST_RECENT_FILES - 1)];
  const __u64 entry = *recent;
  const bool watched = caller->target != 0;
  // Its path, size and leases may have changed.
  const bool may_rename = kind == PAGECAST_INSERT && shared.steering != 0 && !caller->helper;
  if ((entry ^ print) >> PRINT_SHIFT == 0 && !may_rename) {
    if (!watched && (entry & UNDER_A_PATH) == 0) return 0;
    if (is_remembered(entry & NUMBER_MASK, NUMBER_MASK)) return entry & NUMBER_MASK;
  }

  const struct known_file* known = find_known_file(inode);
  const bool placed = known != NULL && known->temporary && !has_temporary_name(inode);
  if (known != NULL && !placed && (!may_rename || known->name_epoch == shared.name_epoch)) {
    if (known->number <= NUMBER_MASK && !known->temporary)
      *recent = print >> PRINT_SHIFT << PRINT_SHIFT | (known->target != 0 ? UNDER_A_PATH : 0) | known->number;
    if (!watched && known->target == 0) return 0;
    if (is_remembered(known->number, ~0U)) return known->number;
  }
  struct hooked_file seen = {inode,   mapping, file, system_call_of(caller->task).arguments[0],
                             watched, placed};
  find_path_of(&seen);
  const long number = learn_file(&seen);
  if (number == FILE_NAME_LOST && is_wanted(kind)) count_lost(kind);
  return number == FILE_NAME_LOST ? 0 : number;
}

// Null if it is not to be sent. The caller sends it.
static __always_inline struct pagecast_event* start_file_event(const struct caller* caller, int kind,
                                                               int flags, __u32 file, __u64 offset,
                                                               __u64 end) {
  if (file == 0 || end <= offset || !is_wanted(kind)) return NULL;
  struct pagecast_event* event = start_event_of(caller, kind);
  if (event == NULL) return NULL;
  event->flags = flags;
  event->file = file;
  event->offset = offset;
  event->length = end - offset;
  return event;
}

static __always_inline void send_file_event(const struct caller* caller, int kind, int flags, __u32 file,
                                            __u64 offset, __u64 end) {
  struct pagecast_event* event = start_file_event(caller, kind, flags, file, offset, end);
  if (event != NULL) send(event);
}

// At most a few times a second for each file.
static __always_inline void report_other_reader(struct inode* inode) {
  struct known_file* known = find_known_file(inode);
  if (known == NULL || known->number == 0) return;
  const __u32 time = bpf_jiffies64() >> 6;
  if (known->other_reader_at == time) return;
  known->other_reader_at = time;
  const __u32 file = known->number;
  struct pagecast_event* event = start_event(PAGECAST_OTHER_READER, 0, 0);
  if (event == NULL) return;
  event->file = file;
  send(event);
}

// As describe_caller and then number_of, for the hooks that fire on hits.
static __always_inline __u32 number_of_hit(struct caller* caller, struct task_struct* task, int kind,
                                           struct address_space* mapping, struct file* file) {
  const bool traced = describe_caller(caller, task) &&
                      (shared.filters_reads == 0 ||
                       shared.traced_cgroups[caller->cgroup & (PAGECAST_CGROUP_BUCKETS - 1)] != 0);
  const __u32 number = traced ? number_of(caller, kind, mapping->host, mapping, file) : 0;
  if (number == 0 && shared.reports_other_readers != 0) report_other_reader(mapping->host);
  return number;
}

static __always_inline __u64 clip(__u64 end, struct inode* inode) {
  const __u64 size = inode->i_size;
  return end < size ? end : size;
}

// What the probes remember of a thread between events.
struct thread_state {
  // Its last buffered read.
  __u32 read_file;
  __u64 read_start;
  __u64 read_index;
  __u64 read_end;
  // Its last direct request.
  __u64 direct_call;
  __u64 direct_end;
  // The file that its next block request is probably for.
  __u32 device_file;
  bool device_write;
};

struct {
  __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, int);
  __type(value, struct thread_state);
} threads SEC(".maps");

static __always_inline struct thread_state* state_of(const struct caller* caller, bool create) {
  return bpf_task_storage_get(&threads, caller->task, NULL, create ? BPF_LOCAL_STORAGE_GET_F_CREATE : 0);
}

static __always_inline void expect_block_request(const struct caller* caller, __u32 file, bool write) {
  if (!is_wanted(PAGECAST_BLOCK)) return;
  struct thread_state* state = state_of(caller, file != 0);
  if (state == NULL) return;
  state->device_file = file;
  state->device_write = write;
}
