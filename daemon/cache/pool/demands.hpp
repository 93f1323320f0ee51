#pragma once

#include <optional>
#include <vector>

#include "cache/pool/client_read_gate.hpp"
#include "cache/pool/frame_contents.hpp"
#include "cache/pool/pool_growth.hpp"

namespace pagecast {

/// The frames that are held for one read. Its owner must pass it to Demands::release.
struct HeldRead {
  std::vector<FrameId> frames;
  uint32_t misses = 0;                                ///< how many of the frames this read started to fill
  protocol::Reason failure = protocol::Reason::none;  ///< why not all of its pages got a frame
};

/// Loads the pages that a pool's clients have missed, and holds their frames so that they cannot be evicted
/// before the client has copied them. From those misses it also decides when clients should make client-side
/// reads.
class Demands {
 public:
  /// Everything that is passed by reference must outlive this object.
  Demands(Engine& engine, FrameContents& contents, PoolGrowth& growth, PoolStatistics& statistics)
      : engine_(engine), contents_(contents), growth_(growth), statistics_(statistics) {}

  /// Starts a read that the client waits for. It fails with `changed` if the file is not readable, and with
  /// `no_memory` if every frame is held.
  HeldRead start(const PoolRequest& request);

  /// Starts copying the pages of a client-side read from the kernel's cache. It fails as `start` does.
  HeldRead start_client_side(const PoolRequest& request);

  /// Returns nothing while the read is waiting for a fill. After that it returns `none` if all of its pages
  /// are in the pool, and otherwise the reason why they are not.
  std::optional<protocol::Reason> result_of(const HeldRead& read) const;

  /// Lets the read's frames be evicted again, and empties its list of them.
  void release(HeldRead& read);

  /// Call for each page that is prefetched, since prefetching counts against client-side reads.
  void on_prefetch() { gate_.on_prefetch(); }

  /// Returns whether the clients of a pool of so many frames should make client-side reads.
  bool wants_client_side_reads(uint32_t frames) const { return gate_.open(frames); }

 private:
  HeldRead load(const PoolRequest& request, bool read_by_client);

  Engine& engine_;
  FrameContents& contents_;
  PoolGrowth& growth_;
  PoolStatistics& statistics_;
  ClientReadGate gate_;
};

}  // namespace pagecast
