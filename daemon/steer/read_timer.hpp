#pragma once

#include <array>
#include <optional>

#include "advisor/events.hpp"

namespace pagecast {

/// Gives reads their starts and ends. The probes fire when a stall begins and when any read ends, so a stall
/// is held until its thread is heard of again, and a hit is taken to have begun after the thread's usual
/// pause. It has fixed memory.
class ReadTimer {
 public:
  /// Holds a read that began to wait at its `started`. Call `end` first.
  void begin(const advisor::Read& stall);
  /// Counts pages that the kernel has fetched for the thread. They go with the next read that it returns.
  void on_fetched(SourceId thread, uint64_t pages) {
    thread_for(thread).fetched += static_cast<uint32_t>(pages);
  }
  /// Returns the read that the thread was waiting in, if any, as having ended at `time`.
  std::optional<advisor::Read> end(SourceId id, Nanos time);
  /// Returns a read that ended at its `ended` and was not begun, with an estimate of its start.
  advisor::Read time_hit(advisor::Read hit);
  /// Returns a stall whose end will not be seen.
  advisor::Read without_end(advisor::Read stall);

 private:
  struct Thread {
    SourceId id = 0;
    std::optional<advisor::Read> waiting;
    uint32_t fetched = 0;
    Nanos last_ended = 0;
    Nanos pause = 0;  ///< a moving average, from the end of one read to the start of the next
  };

  Thread& thread_for(SourceId id);

  std::array<Thread, 509> threads_{};
};

}  // namespace pagecast
