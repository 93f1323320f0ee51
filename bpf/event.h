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
  // Names, each sent before the first event that needs it.
  PAGECAST_FILE_NAME,
  PAGECAST_PROCESS_NAME,
};

enum pagecast_event_flag {
  PAGECAST_IS_WRITE = 1,
  PAGECAST_IS_ADVISED = 2,  // an insertion that the program asked for in advance
  PAGECAST_IS_WINDOW = 4,   // the pages around a fault, of which the kernel mapped those that it had
};

struct pagecast_event {
  __u8 kind;
  __u8 flags;
  __u16 unused;
  __u32 lost_requests;  // so far, which places a loss between two events
  __u32 process;        // in the loader's pid namespace
  __u32 thread;
  __u32 file;  // 0 for none
  __u32 disk;
  __u64 time;    // to a scheduler tick; for PAGECAST_BLOCK_DONE, the latency
  __u64 offset;  // bytes
  __u64 length;
};

enum { PAGECAST_PATH_BYTES = 4096, PAGECAST_NAME_BYTES = 256 };

struct pagecast_file_name {
  __u8 kind;
  __u8 unmounted;  // the path starts at the root of the file system, not of the process
  __u8 truncated;
  __u32 file;
  __u32 device;
  __u32 generation;
  __u64 inode;
  __u32 size;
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
};

// For the program that the loader runs by hand to tell the probes about itself and its targets.
enum pagecast_command { PAGECAST_ADOPT_NAMESPACE, PAGECAST_ADD_PATH, PAGECAST_ADD_CGROUP };

enum { PAGECAST_MAX_TARGETS = 8, PAGECAST_RECENT_FILES = 1 << 10, PAGECAST_MAX_PIDS = 1 << 22 };

struct pagecast_cgroup {
  __u64 address;
  __s32 controller;  // one of its version-1 hierarchy, or -1 for version 2
};

// The probes' only global, which the loader maps.
struct pagecast_shared {
  __u32 kinds;  // a bit for each kind of event that is wanted
  __u32 page_shift;
  __u32 everyone;
  __u32 only_by_pid;  // and in the first pid namespace
  __u32 pid_level;
  __u64 pid_namespace;
  __u32 path_count;
  __u32 cgroup_count;
  __u64 paths[PAGECAST_MAX_TARGETS];  // inodes
  struct pagecast_cgroup cgroups[PAGECAST_MAX_TARGETS];

  __u64 lost_requests;
  __u64 lost_others;
  __u64 last_file;
  __u64 bios_in_flight;

  __u64 tick;
  __u64 tick_time;

  __u64 recent_files[PAGECAST_RECENT_FILES];
  __u8 processes[PAGECAST_MAX_PIDS];
};
