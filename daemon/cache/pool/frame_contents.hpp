#pragma once

#include <cassert>
#include <vector>

#include "cache/coherence/file_table.hpp"
#include "cache/io/filler.hpp"
#include "cache/pool/pinned_frames.hpp"
#include "cache/pool/pool_statistics.hpp"

namespace pagecast {

/// Follows each frame of one pool from the engine's choice of a page for it, through its fill, to its
/// eviction. Clients can find a page only from the end of its fill until its eviction.
class FrameContents final : private Filler::Owner {
 public:
  enum class State : uint8_t {
    empty,
    filling,
    filling_unused,  ///< by a prefetch, and no access has come yet
    ready,
    failed,
  };

  /// Everything that is passed by reference must outlive this object.
  FrameContents(PoolMemory& memory, Engine& engine, FileTable& files, Filler& filler, PinnedFrames& pins,
                PoolStatistics& statistics)
      : memory_(memory),
        engine_(engine),
        files_(files),
        filler_(filler),
        pins_(pins),
        statistics_(statistics) {}
  FrameContents(const FrameContents&) = delete;
  FrameContents& operator=(const FrameContents&) = delete;

  /// Makes the access to the request's page number `place`, and starts a fill if it misses. `read_by_client`
  /// says that the client is reading the page through the kernel. Requires that the file is readable.
  Engine::Outcome load(const PoolRequest& request, uint64_t place, bool read_by_client);

  /// Makes the same access for a page that the client has already copied. A missing page is not loaded.
  void count_served(const PoolRequest& request, uint64_t place) {
    record_use(request, engine_.count_served(request.access_at(place, engine_.now())));
  }

  /// Carries out Backend::fetch. The frame is held until its fill ends. The fill of a prefetch starts here,
  /// and that of a miss in `load`.
  void on_fetch(FrameId frame, const Access& access);

  /// Carries out Backend::evict. Once it returns, clients cannot find the page.
  void on_evict(FrameId frame, PageId page, bool wasted, SourceId source);

  /// Hands the fills that have been started, in any pool, to the device.
  void flush() { filler_.flush(); }
  /// Says that a client waits for the request's pages. Requires a readable file.
  void hurry(const PoolRequest& request) { filler_.hurry(*request.file, request.pages); }

  /// Requires a frame that the engine has used.
  State state(FrameId frame) const {
    assert(frame < states_.size());
    return states_[frame];
  }

  /// Returns whether any fill is under way.
  bool filling() const { return fills_ > 0; }

  /// Returns whether a fill that nobody waits for may start. Frames cannot be evicted while they fill, and a
  /// demand must always find one.
  bool has_room_for_fills() const { return fills_ <= engine_.potential() / 4 && filler_.can_prefetch(); }

 private:
  const PoolMemory& memory() const override { return memory_; }
  void on_filled(FrameId frame, bool success) override;

  void record_use(const PoolRequest& request, const Engine::Outcome& outcome);

  PoolMemory& memory_;
  Engine& engine_;
  FileTable& files_;
  Filler& filler_;
  PinnedFrames& pins_;
  PoolStatistics& statistics_;
  std::vector<State> states_;
  uint64_t fills_ = 0;
};

}  // namespace pagecast
