#pragma once

#include <array>
#include <string>

#include "protocol/reason.hpp"

namespace pagecast {

/// What the shim did for a program and its descendants.
struct RunReport {
  int status = 0;
  bool started = false;
  uint64_t processes = 0;  ///< that loaded the shim

  // Bytes of files that the program read, by where they came from. Each counts once.
  uint64_t passed_bytes = 0;
  uint64_t steered_bytes = 0;
  uint64_t managed_bytes = 0;
  /// Those that the kernel says were read, and the shim never saw. Pipes are among them.
  uint64_t unseen_bytes = 0;
  /// Those of the passed bytes that the cache was asked for, by why it declined.
  std::array<uint64_t, protocol::kReasonSlots> refused_bytes{};

  uint64_t advised_bytes = 0;
  uint64_t stalls_avoided = 0;
  // Pages that the cache served, as in client::ServedRead.
  uint64_t hits = 0;
  uint64_t prefetched = 0;
  uint64_t misses = 0;
  uint64_t mapped_files = 0;
  uint64_t stdio_files = 0;

  /// What happened at each level, what passed the shim by, and what to try.
  std::string line() const;
  std::string json() const;
};

}  // namespace pagecast
