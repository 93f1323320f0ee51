// The way from the probes to the loader.
#pragma once

#include "event.h"
#include "kernel.h"

struct pagecast_shared shared;

struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, 1 << 25);
} events SEC(".maps");

static __always_inline bool is_wanted(int kind) { return (shared.kinds >> kind & 1) != 0; }

static __always_inline void count_lost(int kind) {
  __sync_fetch_and_add(kind <= PAGECAST_BLOCK ? &shared.lost_requests : &shared.lost_others, 1);
}

// The loader polls while events come, since waking it for each would more than double the cost of a
// cached read.
static __always_inline void send(void* record) {
  const bool wake = shared.loader_sleeps != 0;
  if (wake) shared.loader_sleeps = 0;
  bpf_ringbuf_submit(record, wake ? BPF_RB_FORCE_WAKEUP : BPF_RB_NO_WAKEUP);
}

// When the first event of this scheduler tick happened. Reading the clock itself for each event would
// add 5% to a cached read.
static __always_inline __u64 time_of_tick(void) {
  const __u64 tick = bpf_jiffies64();
  if (shared.tick != tick) {
    shared.tick_time = bpf_ktime_get_ns();
    shared.tick = tick;
  }
  return shared.tick_time;
}

// Null, and counted as lost, if the ring is full. The caller fills in the rest and sends it.
static __always_inline struct pagecast_event* start_event(int kind, __u32 process, __u32 thread) {
  struct pagecast_event* event = bpf_ringbuf_reserve(&events, sizeof *event, 0);
  if (event == NULL) {
    count_lost(kind);
    return NULL;
  }
  *event = (struct pagecast_event){
      .kind = kind, .lost_requests = shared.lost_requests, .process = process, .thread = thread};
  return event;
}
