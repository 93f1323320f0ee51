#pragma once

#include "cache/pool/pool.hpp"
#include "cache/session/handles.hpp"

namespace pagecast {

/// Moves a client's planned reads from its ring into the engine, as far as the plan's share of
/// memory allows. The rest waits in the client.
class SequenceFeed {
 public:
  SequenceFeed(Pool& pool, protocol::Channel& channel, const Handles& handles, SourceId source)
      : pool_(pool), channel_(channel), handles_(handles), source_(source) {}

  /// Keeps the plan within `limit` steps. Returns whether it took anything.
  bool pull(uint64_t limit);
  /// Tells the client how its reads compare with the plan.
  void report();

  /// Withdraws everything before a position in the ring.
  void cancel(uint64_t position);
  /// Withdraws what has been taken for one file.
  void cancel(const CachedFile& file);
  /// Frees the memory of a plan that has been read to its end.
  void tidy();

 private:
  Pool& pool_;
  protocol::Channel& channel_;
  const Handles& handles_;
  SourceId source_;
  protocol::RingReader reader_;
  uint64_t cancelled_before_ = 0;
  PageRun rest_;  // of a read too long to take at once
};

}  // namespace pagecast
