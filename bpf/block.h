// Block requests. They are caught when queued, while their task is still the current one, and
// matched with their completion by address.
#pragma once

#include "files.h"

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1 << 14);
  __type(key, __u64);
  __type(value, struct pagecast_event);
} bios SEC(".maps");

SEC("tp_btf/block_bio_queue")
int BPF_PROG(block_queue, struct bio* bio) {
  enum { OPERATION_MASK = 0xff, OPERATION_WRITE = 1, SECTOR_SHIFT = 9, MINOR_BITS = 20 };
  struct caller caller;
  const __u32 operation = bio->bi_opf & OPERATION_MASK;
  if (operation > OPERATION_WRITE || bio->bi_iter.bi_size == 0 || !find_caller(&caller)) return 0;
  // A stacked device is passing on a request that has been counted.
  if (caller.task->bio_list != NULL) return 0;

  const bool write = operation == OPERATION_WRITE;
  const bool metadata = (bio->bi_opf >> bpf_core_enum_value(enum req_flag_bits, __REQ_META) & 1) != 0;
  const struct thread_state* state = state_of(&caller, false);
  const __u32 file = state != NULL && state->device_write == write && !metadata ? state->device_file : 0;
  if (file == 0 && caller.target == 0) return 0;

  struct pagecast_event* event = start_event_of(&caller, PAGECAST_BLOCK);
  if (event == NULL) return 0;
  event->flags = write ? PAGECAST_IS_WRITE : 0;
  event->file = file;
  event->disk = bio->bi_bdev->bd_disk->major << MINOR_BITS | bio->bi_bdev->bd_disk->first_minor;
  event->offset = bio->bi_iter.bi_sector << SECTOR_SHIFT;
  event->length = bio->bi_iter.bi_size;
  if (is_wanted(PAGECAST_BLOCK_DONE)) {
    const __u64 key = (__u64)bio;
    struct pagecast_event started = *event;
    started.time = bpf_ktime_get_ns();
    if (bpf_map_update_elem(&bios, &key, &started, BPF_ANY) == 0)
      __sync_fetch_and_add(&shared.bios_in_flight, 1);
  }
  send(event);
  return 0;
}

SEC("tp_btf/block_bio_queue")
int BPF_PROG(metadata_read, struct bio* bio) {
  enum { OPERATION_MASK = 0xff };
  struct caller caller;
  if ((bio->bi_opf & OPERATION_MASK) != 0 ||
      (bio->bi_opf >> bpf_core_enum_value(enum req_flag_bits, __REQ_META) & 1) == 0 ||
      !find_caller(&caller) || caller.target == 0 || caller.helper)
    return 0;
  struct pagecast_event* event = start_event_of(&caller, PAGECAST_LOOKUP);
  if (event != NULL) send(event);
  return 0;
}

static __always_inline void finish_bio(__u64 key) {
  const struct pagecast_event* started = bpf_map_lookup_elem(&bios, &key);
  if (started == NULL) return;
  struct pagecast_event* event = start_event(PAGECAST_BLOCK_DONE, started->process, started->thread);
  if (event != NULL) {
    event->flags = started->flags;
    event->file = started->file;
    event->done_at = bpf_ktime_get_ns();
    event->time = event->done_at - started->time;
    send(event);
  }
  if (bpf_map_delete_elem(&bios, &key) == 0) __sync_fetch_and_add(&shared.bios_in_flight, -1);
}

static long finish_next_bio(__u32 step, struct bio** next) {
  struct bio* bio = *next;
  finish_bio((__u64)bio);
  *next = BPF_CORE_READ(bio, bi_next);
  return *next == NULL;
}

SEC("tp_btf/block_rq_complete")
int BPF_PROG(block_request_done, struct request* request) {
  if (shared.bios_in_flight == 0) return 0;
  struct bio* next = BPF_CORE_READ(request, bio);
  bpf_loop(1024, finish_next_bio, (void*)&next, 0);
  return 0;
}

// For devices that take no requests, such as RAID and the device mapper.
SEC("tp_btf/block_bio_complete")
int BPF_PROG(block_bio_done, void* queue, struct bio* bio) {
  if (shared.bios_in_flight != 0) finish_bio((__u64)bio);
  return 0;
}
