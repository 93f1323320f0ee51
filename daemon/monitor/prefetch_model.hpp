#pragma once

#include <vector>

#include "policy/engine.hpp"

namespace pagecast {

/// Says which requests steering would have fetched in time. It runs steering's prefetcher on an engine that
/// holds no data, in fixed memory. It belongs to one thread.
class PrefetchModel final : private Backend {
 public:
  PrefetchModel();

  /// Takes a process's next request, and returns whether it was prefetched long enough ago for the device to
  /// have worked on it together with others. Pages are ids.
  bool foresaw(PageRun pages, SourceId process);
  /// Takes pages that have left the kernel's cache.
  void on_remove(PageRun pages);

 private:
  /// Files are numbered as they are first seen, and nothing can be fetched from one that has no name yet.
  bool exists(PageId page) const override { return file_of(page) <= newest_file_; }
  void fetch(FrameId frame, const Access& /*access*/) override { fetched_at_[frame] = requests_; }
  void evict(FrameId /*frame*/, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) override {}

  Engine engine_;
  std::vector<uint64_t> fetched_at_;  // by frame, counted in requests
  uint64_t requests_ = 0;
  FileId newest_file_ = 0;
};

}  // namespace pagecast
