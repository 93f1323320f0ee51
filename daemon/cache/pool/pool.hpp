#pragma once

#include <vector>

#include "cache/budget.hpp"
#include "cache/coherence/file_table.hpp"
#include "cache/io/filler.hpp"
#include "cache/pacer.hpp"
#include "cache/pool/client_read_gate.hpp"

namespace pagecast {

/// The cache of one trust domain: an engine, and the memory and reads that carry out its decisions.
class Pool final : private Backend, private Filler::Owner, private Budget::Tenant {
 public:
  /// One read of a client.
  struct Request {
    CachedFile* file = nullptr;
    PageRun pages;  ///< indices, inside the file
    Hint hint;      ///< `next_use` counts from each access
    SourceId source = 0;
  };

  /// Frames held for a reader, who must hand them to `release`.
  struct Demand {
    std::vector<FrameId> frames;
    uint32_t misses = 0;
    protocol::Reason failure = protocol::Reason::none;
  };

  Pool(PoolContext context, uid_t user, Policy policy);
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  /// Requires that no client is left, and no fill.
  ~Pool() override;

  /// Takes the whole budget, which must be free, so that no fill waits for the kernel to find memory.
  void reserve();

  /// A read that the client served itself.
  void on_hit(const Request& request);
  /// A read that the client waits for. The file must be leased.
  Demand demand(const Request& request);
  /// A miss that the client reads itself, so that its pages are in the kernel's cache.
  Demand client_side_read(const Request& request);
  /// Whether the wait is over: all pages are there, or `failure` is set.
  bool settled(Demand& demand) const;
  void release(Demand& demand);

  /// A read that somebody made through the kernel: its pages are loaded, and nobody waits.
  void follow(const Request& request);
  /// For fills that nobody waits for.
  bool has_room_for_fills() const;

  /// Starts fetching the first of the pages, and takes those off. False if there are no free frames left.
  bool restore(const CachedFile& file, PageRun& pages);
  void close_restored(CachedFile& file);

  void will_need(const Request& request);
  void done_with(const Request& request);

  /// Starts the prefetches that there is now room for. True if it has left some for the next turn.
  bool run_ahead(Nanos time);

  bool evicting() const { return evicting_until_ != 0; }
  bool filling() const { return fills_ > 0; }
  Nanos last_used() const override { return last_used_; }
  const PoolMemory& memory() const override { return memory_; }
  Engine& engine() { return engine_; }
  const Engine& engine() const { return engine_; }
  FileTable& files() { return files_; }
  const FileTable& files() const { return files_; }

 private:
  enum class Content : uint8_t { none, filling, filling_unused, ready, failed };

  bool exists(PageId page) const override;
  bool can_prefetch() override;
  void fetch(FrameId frame, const Access& access) override;
  void evict(FrameId frame, PageId page, bool wasted, SourceId source) override;
  void on_filled(FrameId frame, bool success) override;
  uid_t user() const override { return user_; }
  uint32_t chunks() const override { return memory_.chunks(); }
  void surrender_chunk() override;

  Access access_for(const Request& request, uint64_t place) const;
  Demand load(const Request& request);
  void count_use(const Request& request, const Engine::Outcome& outcome);
  void prefetch_or_grow();
  void make_room(uint64_t frames);
  void finish_surrender();
  void pin(FrameId frame);
  void release_unpinned();
  void update_limits(Nanos time);

  PoolContext context_;
  uid_t user_;
  PoolMemory memory_;
  Engine engine_;
  FileTable files_;
  Pacer pacer_;
  ClientReadGate client_read_gate_;
  bool loading_client_side_read_ = false;
  std::vector<Content> contents_;
  std::vector<bool> pinned_;
  std::vector<FrameId> unpinned_;  // still held
  uint32_t pins_ = 0;
  uint64_t fills_ = 0;
  bool evicted_ = false;  // since the limits were updated
  Nanos evicting_until_ = 0;
  bool crowded_ = false;
  Nanos last_used_ = coarse_now();
};

}  // namespace pagecast
