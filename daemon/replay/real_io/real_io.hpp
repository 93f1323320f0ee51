#pragma once

#include <optional>
#include <string>
#include <vector>

#include "replay/real_io/backing.hpp"

namespace pagecast {

/// Who serves the reads: the kernel through pread, with its readahead or without, or a private daemon through
/// the library.
enum class Side { kernel, kernel_without_readahead, cache };

struct RealIoOptions {
  std::vector<Side> sides;  ///< `kernel` also brings `kernel_without_readahead`
  std::string directory;    ///< for the backing files
  bool hints = false;       ///< the cache's side announces all its reads first
  /// If set, both sides run under one memory cap. Otherwise both have room for the whole footprint.
  std::optional<uint64_t> cache_bytes;
  std::string program;  ///< the path of pagecast, to run as the daemon
  std::vector<std::string> serve_flags;
};

/// One side's pass over the reads, from cold, with every byte checked.
struct Pass {
  Side side = Side::kernel;
  Nanos elapsed = 0;  ///< giving the hints and checking the bytes included
  Nanos p50 = 0;
  Nanos p99 = 0;
  Nanos p999 = 0;
  uint64_t bytes = 0;
  uint64_t device_bytes = 0;
  uint64_t stalled_requests = 0;  ///< the reads that waited for the device
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t kernel_reads = 0;
};

struct RealIoResult {
  uint64_t cache_bytes = 0;
  uint64_t memory_cap = 0;  ///< 0 for none
  std::vector<Pass> passes;
  std::vector<std::string> warnings;
};

/// Makes backing files, and times the trace's reads on each side in turn, in a child process. If memory
/// cannot be capped, it goes on with a warning. Throws if the trace has no reads, if the files or the daemon
/// cannot be made, or if a read returns a wrong byte.
RealIoResult replay_with_real_io(const PackedTrace& trace, const RealIoOptions& options);

/// The memory that a daemon with this cache and one reader need together.
uint64_t memory_cap_for(uint64_t cache_bytes);

}  // namespace pagecast
