#pragma once

#include <span>

#include "replay/simulation.hpp"

namespace pagecast {

/// Estimates the memory of a simulation, and stops one that would not fit before it has taken that memory.
/// Its functions throw an Error that says how much is needed and what to do.
class MemoryCheck {
 public:
  /// `runs` are those of one cache size. `options` must outlive this.
  MemoryCheck(const SimulationOptions& options, std::vector<RunResult> runs);

  /// Reads the whole trace into memory, if that leaves room for the runs. A trace that is too large and does
  /// not tell its length, as on a pipe, is counted to its end for the message.
  std::vector<Step> read_whole(AccessReader& reader) const;

  /// Call after each batch of a trace that is streamed through all of `runs` at once.
  void check_streamed(const AccessReader& reader, std::span<const RunResult> runs) const;

 private:
  uint64_t needed_to_keep(uint64_t accesses, uint64_t unique_pages) const;
  /// `more` says whether any of the trace is still unread.
  [[noreturn]] void refuse_to_keep(AccessReader& reader, bool more, uint64_t fitting_requests) const;

  const SimulationOptions& options_;
  std::vector<RunResult> runs_;
  uint64_t spare_;
};

}  // namespace pagecast
