#pragma once

#include "backlog.hpp"
#include "link.hpp"

namespace pagecast::client {

/// The hinted reads of cached files. They wait here, and go into the channel's ring as fast as the
/// daemon empties it. Not thread-safe.
class DaemonSequence {
 public:
  explicit DaemonSequence(Link& link) : link_(link) {}

  Backlog& backlog() { return backlog_; }

  /// Tops up the ring.
  void feed();
  /// Follows the reader, skips ahead if it has jumped, and tops up the ring.
  void on_read(const ObservedRead& read);
  void forget(const File& file);
  /// Drops all reads. The caller must cancel those that have gone into the ring.
  void clear();

 private:
  void catch_up(const Connection& connection);
  void feed(Connection& connection);
  void skip(size_t count);

  Link& link_;
  Backlog backlog_;
  // The first `fed_` entries are in the ring of that connection, from `ring_position_` on. They
  // stay here until the daemon takes them, so that a reader who jumps there can be found.
  uint32_t connection_ = 0;
  uint64_t ring_position_ = 0;
  size_t fed_ = 0;
};

}  // namespace pagecast::client
