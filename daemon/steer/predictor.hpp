#pragma once

#include <functional>
#include <vector>

#include "cache/pacer.hpp"
#include "policy/advice_batch.hpp"

namespace pagecast {

/// Predicts the reads that will stall. Its engine mirrors the newest part of the kernel's cache. It learns
/// from misses alone while hits are not traced, and passes over reads of pages that it saw a moment ago, so
/// hot pages cost it next to nothing. Pages are ids, and sources are processes.
class Predictor final : private Backend {
 public:
  Predictor();

  /// Takes a request that stalled. Returns whether it had been foreseen.
  bool on_stall(PageRun pages, SourceId source);
  /// Takes any read or fault.
  void on_read(PageRun pages, SourceId source, bool of_small_file);
  /// Takes a fault that has mapped the resident pages of the window. Returns how many of the faults that it
  /// had foreseen this one stands for.
  size_t on_window(PageRun window, SourceId source);
  void on_remove(PageRun pages);

  /// Gives `advise` the pages that should now be fetched, in order. It stays at most `most_ahead` pages
  /// ahead.
  void flush(uint64_t most_ahead, const std::function<void(PageRun, SourceId)>& advise);

 private:
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId /*frame*/, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) override {}

  bool awaits(PageId page) const { return engine_.find(page) != kNoFrame && !engine_.holds_used(page); }
  void access(PageRun pages, SourceId source);

  Engine engine_;
  AdviceBatch batch_;
  Pacer pacer_;
  std::vector<uint64_t> fetch_order_;  // by frame
  uint64_t fetches_ = 0;
  uint32_t request_pages_ = 1;  // of the latest request
};

}  // namespace pagecast
