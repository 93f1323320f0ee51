#pragma once

#include "cache/pool/pool.hpp"
#include "cache/session/handles.hpp"

namespace pagecast {

/// Moves a client's hinted reads from its ring into the engine, as far as the sequence's share of memory
/// allows. The rest wait in the client.
class SequenceFeed {
 public:
  SequenceFeed(Pool& pool, protocol::Channel& channel, const Handles& handles, SourceId source)
      : pool_(pool), channel_(channel), handles_(handles), source_(source) {}

  /// Takes reads from the ring while the engine's sequence has fewer than `limit` pages. Returns whether it
  /// took any.
  bool pull(uint64_t limit);
  /// Tells the client whether its reads are following the sequence.
  void report();

  /// Withdraws all that the engine has of the sequence, and the reads in the ring before `position`.
  void cancel(uint64_t position);
  /// Withdraws the reads of one file that have been taken from the ring.
  void cancel(const CachedFile& file);
  /// Frees the memory of a sequence that has been read to its end.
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
