#pragma once

#include "advisor/advisor.hpp"

namespace pagecast {

/// Says which requests steering would have fetched in time. It asks an advisor, on a clock of its own and of
/// a device that overlaps all reads. It belongs to one thread.
class PrefetchModel {
 public:
  PrefetchModel();

  /// Takes a process's next request, and returns whether it was prefetched long enough ago for the device to
  /// have worked on it together with others. Pages are ids.
  bool foresaw(PageRun pages, SourceId process);
  /// Takes pages that have left the kernel's cache.
  void on_remove(PageRun pages) { advisor_.on_remove(pages); }

 private:
  advisor::Advisor advisor_;
  Nanos now_ = 0;
  uint64_t requests_ = 0;
  FileId newest_file_ = 0;
};

}  // namespace pagecast
