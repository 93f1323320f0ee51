// What the programs in this folder and their driver agree on.
#pragma once

#include <stdint.h>

/// The driver makes the files sample0 to sample7, each of kRecords records, last changed long ago.
enum { kSamples = 8, kRecord = 8, kRecords = 32768 };

/// The exit status of a case that the machine cannot run.
enum { kSkipped = 77 };

/// No two records are equal, and none is zero.
static inline uint64_t record_of(int sample, long index) {
  return (uint64_t)(sample + 1) << 32 | (uint64_t)index;
}
