#pragma once

#include <span>

#include "capture/capture.hpp"
#include "capture/reader_files.hpp"
#include "policy/advice_batch.hpp"

namespace pagecast {

/// Prefetches into the kernel's own cache for watched processes. Its engine mirrors that cache, and its
/// fetches become POSIX_FADV_WILLNEED.
class Steering final : private Backend {
 public:
  struct Counts {
    uint64_t accesses = 0;  ///< that were seen
    uint64_t fetched = 0;   ///< pages
    uint64_t used = 0;
    uint64_t evicted = 0;  ///< by the kernel, before any use
    Nanos resting = 0;     ///< with the read probes off
  };

  /// `capture` must outlive this. `memory` is about what the kernel can cache for the target.
  /// With `may_rest`, it turns the probes of reads off while nothing misses.
  Steering(Capture& capture, uint64_t memory, bool may_rest);

  /// Call for each batch, and with an empty one now and then.
  void observe(std::span<const Observation> batch);
  /// How long the next batch can wait.
  Nanos pause() const;
  const Counts& counts() const { return counts_; }

 private:
  bool exists(PageId page) const override;
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;

  void on_request(const Observation& request);
  bool is_sequential(const Observation& request);
  void advise();
  void rest_or_wake(bool missed);

  Capture& capture_;
  Engine engine_;
  ReaderFiles files_;
  AdviceBatch batch_;
  std::vector<bool> advised_;  // by frame: fetched, and not yet used
  std::array<PageRun, 256> runs_{};
  Counts counts_;
  bool may_rest_;
  bool resting_ = false;
  Nanos looked_at_ = now();
  Nanos missed_at_ = now();
  Nanos paid_at_ = 0;
};

}  // namespace pagecast
