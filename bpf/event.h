// What the probes and the program that loads them share. It is both C and C++.
#pragma once

#include <linux/types.h>

enum pagecast_event_kind {
  // Requests: these are what `lost_requests` counts.
  PAGECAST_READ,
  PAGECAST_WRITE,
  PAGECAST_FAULT,
  PAGECAST_DIRECT,
  PAGECAST_BLOCK,
  // What the kernel does about them.
  PAGECAST_INSERT,
  PAGECAST_REMOVE,
  PAGECAST_BLOCK_DONE,
  // A process whose reads are not being traced has read a known file. It names only the file.
  PAGECAST_OTHER_READER,
  // A process has told the kernel how much to read ahead for a descriptor. `offset` is the advice.
  PAGECAST_ADVICE,
  // A process has asked a device for an inode or a folder. It names only the process.
  PAGECAST_LOOKUP,
  // A thread has slept for storage, from `time` for `length`. `offset` is a pagecast_wait_cause.
  PAGECAST_WAIT,
  // A cgroup has been made. It only wakes the loader.
  PAGECAST_NEW_CGROUP,
  // Names, each sent before the first event that needs it.
  PAGECAST_FILE_NAME,
  PAGECAST_PROCESS_NAME,
};

enum pagecast_wait_cause {
  PAGECAST_FOR_READ,
  PAGECAST_FOR_FAULT,
  PAGECAST_FOR_LOOKUP,
  PAGECAST_FOR_LISTING,
  PAGECAST_FOR_WRITE,
};

enum pagecast_event_flag {
  PAGECAST_IS_WRITE = 1,    // on an insertion: a write call made it
  PAGECAST_IS_ADVISED = 2,  // an insertion that the program asked for in advance
  PAGECAST_IS_WINDOW = 4,   // the pages around a fault, of which the kernel mapped those that it had
  PAGECAST_BY_HELPER = 8,   // an insertion or removal by one of the loader's helper processes
  PAGECAST_IS_PREAD = 16,   // a read by a call that names its offset
  PAGECAST_IS_CLEAN = 32,   // an insertion into a file that has no page dirty or being written out
};

struct pagecast_event {
  __u8 kind;
  __u8 flags;
  __u16 target;         // the number of the part of the target that the process belongs to, or 0
  __u32 lost_requests;  // so far, which places a loss between two events
  __u32 process;        // in the loader's pid namespace
  __u32 thread;
  __u32 file;  // 0 for none
  union {
    __u32 disk;  // for PAGECAST_BLOCK
    __u32 user;  // for the others, if `steering`: the user as whom the thread opens files
  };
  __u64 time;    // to a scheduler tick; for PAGECAST_BLOCK_DONE, the latency
  __u64 offset;  // bytes
  __u64 length;
  __u32 cgroup;  // the low bits of the id of the cgroup that the process's pages are charged to
  // For an insertion by a read call whose arguments are known: the pages that the call asked for.
  __u32 wanted_pages;
  union {
    __u64 wanted_first;
    __u64 processor_time;  // for a request or wait, if `timed`: its thread's, as of its last sleep or tick
    __u64 done_at;         // for PAGECAST_BLOCK_DONE
  };
  // For PAGECAST_ADVICE; and if `steering`, for an insertion by a read call whose descriptor has had no
  // advice.
  __s32 descriptor;
  __u32 open_file;  // tells it from others, is the same for its duplicates, and is 0 if there is none
};

enum { PAGECAST_PATH_BYTES = 4096, PAGECAST_NAME_BYTES = 256 };

struct pagecast_file_name {
  __u8 kind;
  __u8 unmounted;  // the path starts at the root of the file system, not of the process
  __u8 truncated;
  __u8 target;  // the number of the target path that the file is under, or 0
  __u32 file;
  __u32 device;
  __u32 generation;
  __u64 inode;
  __u64 bytes;  // the file's size
  // Those of the file at its path. On overlayfs, `device` and `inode` are a layer's.
  __u64 shown_inode;
  __u32 shown_device;
  __u8 leased;
  __u8 written;    // somebody has it open for writing
  __u8 copied_up;  // it is the copy that overlayfs made of the file with this path
  __u32 size;      // of `names`
  char names[PAGECAST_PATH_BYTES + PAGECAST_NAME_BYTES];  // each ends in a zero; the last component first
};

struct pagecast_process_name {
  __u8 kind;
  __u32 process;
  char name[16];
};

enum pagecast_process_flag {
  PAGECAST_FOLLOWED = 1,  // passes to children
  PAGECAST_ARMED = 2,     // followed from its next exec
  PAGECAST_EXCLUDED = 4,
  PAGECAST_NAMED = 8,
  PAGECAST_HELPER = 16,  // acts for the loader; passes to children
};

// For the program that the loader runs by hand to tell the probes about itself and its targets.
enum pagecast_command { PAGECAST_ADOPT_NAMESPACE, PAGECAST_ADD_PATH, PAGECAST_ADD_CGROUP };

enum {
  PAGECAST_MAX_PATHS = 8,
  PAGECAST_MAX_PIDS = 1 << 22,
  PAGECAST_PIDS_PER_BLOCK = 1 << 12,
  PAGECAST_RECENT_FILES = 1 << 10,
  PAGECAST_RECENT_CGROUPS = 1 << 8,
  PAGECAST_CGROUP_BUCKETS = 1 << 12,
  // A file gets a new number, and its name is sent again, once so many others have been numbered after it.
  PAGECAST_NAME_WINDOW = 1 << 15,
};

// The parts of a target are numbered: this one for processes, then the paths, then the cgroups.
enum { PAGECAST_PROCESS_TARGET = 1, PAGECAST_FIRST_PATH_TARGET = 2, PAGECAST_LAST_TARGET = 255 };

// The probes' only global, which the loader maps.
struct pagecast_shared {
  __u32 kinds;  // a bit for each kind of event that is wanted
  __u32 page_shift;
  __u32 everyone;
  __u32 only_by_pid;  // and in the first pid namespace
  __u32 pid_level;
  __u64 pid_namespace;
  __u32 path_count;
  __u64 paths[PAGECAST_MAX_PATHS];  // fingerprints of inodes
  // Those that hold a target cgroup: bit 0 for version 2, and bit 1 + N for that of controller N.
  __u32 hierarchies;
  __u64 cgroup_epoch;  // changes whenever `recent_cgroups` may have become wrong
  __u64 cgroups_made;

  __u32 loader_sleeps;  // the next event clears it, and wakes the loader

  __u32 timed;                // events carry an exact time and a cgroup, and requests their processor time
  __u32 memory_in_version_1;  // which hierarchy that cgroup is of

  // For steering.
  __u32 steering;
  __u32 name_epoch;             // a file that was named in an earlier one is named again when it misses
  __u32 filters_reads;          // hits are reported only for the cgroups in `traced_cgroups`
  __u32 reports_other_readers;  // and others' as PAGECAST_OTHER_READER
  __u8 traced_cgroups[PAGECAST_CGROUP_BUCKETS];

  __u64 lost_requests;
  __u64 lost_others;
  __u64 last_file;
  __u64 bios_in_flight;
  __u64 waits_under_way;

  __u64 tick;
  __u64 tick_time;

  __u64 recent_cgroups[PAGECAST_RECENT_CGROUPS];
  __u64 recent_files[PAGECAST_RECENT_FILES];
  __u64 known_files_added;
  __u64 known_file_keys[PAGECAST_NAME_WINDOW];  // in the order of adding, so that the oldest can be forgotten
  __u8 flags_beyond_limit;  // stands in for those of any process above the limit on pids at the start
};
