#pragma once

#include "cache/pool/demands.hpp"

namespace pagecast {

/// The cache of one trust domain. It joins an engine, which decides what to keep and fetch, to the parts that
/// carry that out: PoolGrowth sizes the memory, FrameContents fills it, Demands serves the readers that wait,
/// PinnedFrames applies the pin rules and PoolStatistics counts. The pool itself takes the events that nobody
/// waits for, and paces prefetching. It and its parts belong to the cache's thread.
class Pool final : private Backend {
 public:
  /// Makes a pool that has no frames yet. `user` is charged for its memory and descriptors. Throws
  /// std::system_error if its shared memory cannot be made.
  Pool(PoolContext context, uid_t user, Policy policy);
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  /// Requires that no fill is under way. All sessions that use the pool must have ended.
  ~Pool() override;

  /// Tells the policy of a read that the client has copied from the pool.
  void on_hit(const PoolRequest& request);

  /// Loads the pages of a read that probes saw a process make through the kernel. Requires that the file is
  /// readable.
  void on_captured_read(const PoolRequest& request);

  /// Queues the pages for prefetch, up to half the pool, and starts as many as there is room for.
  void will_need(const PoolRequest& request);

  /// Hints to the evictor that those of the pages that are resident should leave first.
  void done_with(const PoolRequest& request);

  /// Updates the limits that the engine and the clients go by, and starts the prefetches that there is now
  /// room for. Call it on every turn, with the monotonic time. Returns true if it has left requested pages
  /// for the next turn.
  bool run_ahead(Nanos time);

  /// Returns whether, as of the last `run_ahead`, the pool has loaded a page within a second while it was
  /// full.
  bool evicting() const { return evicting_until_ != 0; }
  /// Returns whether any fill is under way.
  bool filling() const { return contents_.filling(); }

  const PoolMemory& memory() const { return memory_; }
  Engine& engine() { return engine_; }
  const Engine& engine() const { return engine_; }
  FileTable& files() { return files_; }
  const FileTable& files() const { return files_; }
  PoolGrowth& growth() { return growth_; }
  FrameContents& contents() { return contents_; }
  Demands& demands() { return demands_; }

 private:
  bool exists(PageId page) const override;
  bool admit_prefetch() override;
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;

  void prefetch_or_grow();
  void update_limits(Nanos time);

  const Filler& filler_;
  PoolMemory memory_;
  Engine engine_;
  FileTable files_;
  PoolStatistics statistics_;
  PinnedFrames pins_;
  PoolGrowth growth_;
  FrameContents contents_;
  Demands demands_;
  advisor::Lead lead_;
  bool evicted_ = false;  // since the limits were updated
  Nanos evicting_until_ = 0;
};

}  // namespace pagecast
