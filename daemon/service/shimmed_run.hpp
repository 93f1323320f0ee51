#pragma once

#include <array>
#include <string>
#include <vector>

#include "protocol/reason.hpp"

namespace pagecast {

/// What the shim did for a program and its descendants.
struct RunReport {
  int status = 0;
  bool started = false;
  uint64_t processes = 0;                                ///< that loaded the shim
  std::array<uint64_t, protocol::kReasonSlots> bytes{};  ///< under `none`, those from the cache
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t mapped_files = 0;
  uint64_t stdio_files = 0;

  /// What was served, or why not and what to try.
  std::string line() const;
  std::string json() const;
};

/// Runs the program to its end. With any `serve_flags`, or if no daemon is running, it gets one of its own.
RunReport run_with_shim(const std::vector<std::string>& program, const std::vector<std::string>& serve_flags);

}  // namespace pagecast
