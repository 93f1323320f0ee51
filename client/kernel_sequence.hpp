#pragma once

#include "backlog.hpp"

namespace pagecast::client {

/// The hinted reads of files that no daemon caches. It keeps the kernel's readahead a little in
/// front of the reader. Not thread-safe.
class KernelSequence {
 public:
  Backlog& backlog() { return backlog_; }

  /// Advises the kernel of the reads that have come within reach.
  void advise();
  void on_read(const ObservedRead& read);
  void forget(const File& file);
  void clear();

 private:
  void pop(size_t count);

  Backlog backlog_;
  size_t advised_ = 0;
  uint64_t strays_ = 0;
};

}  // namespace pagecast::client
