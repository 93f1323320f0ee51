#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "protocol/reason.hpp"
#include "scout/counts.hpp"

namespace pagecast {

/// What the shim did for a program and its descendants.
struct RunReport {
  int status = 0;
  bool started = false;  ///< false if the program could not be run, or no report was wanted
  bool without_shim = false;
  std::vector<std::string> notes;  ///< on what `run` had to do without
  uint64_t processes = 0;          ///< the number of processes that loaded the shim

  // Bytes of files that the program read, by where they came from. Each counts once.
  uint64_t passed_bytes = 0;
  uint64_t steered_bytes = 0;
  uint64_t managed_bytes = 0;
  /// Bytes that the kernel says were read, but that the shim never saw.
  uint64_t unseen_bytes = 0;
  /// The passed bytes that the cache was asked for and declined, indexed by protocol::Reason.
  std::array<uint64_t, protocol::kReasonSlots> refused_bytes{};

  uint64_t advised_bytes = 0;
  uint64_t stalls_avoided = 0;
  // Pages that the cache served, as in client::ServedRead.
  uint64_t hits = 0;
  uint64_t prefetched = 0;
  uint64_t misses = 0;
  uint64_t mapped_files = 0;
  uint64_t stdio_files = 0;
  bool found_barred_process = false;  ///< as in protocol::RunState
  uint64_t cache_size_to_try = 0;     ///< of a managed cache that would have gained, had it been asked for

  ScoutCounts scouted;

  /// What came of --hints-from, in bytes, as in LogFollower::Counts.
  struct Hints {
    uint64_t read = 0;
    uint64_t foreseen = 0;
    uint64_t advised = 0;
  };
  std::optional<Hints> hints;

  /// Returns the closing line, without a newline: the bytes at each level, the reads that bypassed the shim,
  /// and what to try.
  std::string line() const;
  /// Returns the counts as one line of JSON.
  std::string json() const;

 private:
  std::string describe_reads() const;
};

}  // namespace pagecast
