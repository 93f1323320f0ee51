#pragma once

#include <vector>

#include "base/shared_memory.hpp"
#include "cache/io/device.hpp"
#include "cache/pool/prefaulter.hpp"
#include "common/mapping.hpp"
#include "protocol/pool.hpp"

namespace pagecast {

/// The daemon's side of a pool's shared memory: backs frames a chunk at a time, and shows or hides
/// pages and files. Nothing read from the memory is used as an index.
class PoolMemory {
 public:
  PoolMemory(protocol::PoolGeometry geometry, uint32_t chunk_frames, Device& device, Prefaulter& prefaulter);
  PoolMemory(const PoolMemory&) = delete;
  PoolMemory& operator=(const PoolMemory&) = delete;
  ~PoolMemory() { prefaulter_.withdraw({mapping_.data(), mapping_.size()}); }

  /// Backs the next chunk, and tries to register it in the device's `slot`. Returns the errno of
  /// that attempt, or 0.
  int add_chunk(uint32_t slot);
  /// Has the kernel provide all the memory at once. Requires that no chunk has been added.
  void commit() { commit_memory({mapping_.data(), mapping_.size()}); }
  /// Has memory made ready in the background for the next chunks, but keeps none ready beyond `most`.
  void prepare(uint32_t most);
  /// Frees the last chunk, in which nothing may be published or under way. Returns its slot.
  uint32_t remove_chunk();

  uint32_t chunks() const { return static_cast<uint32_t>(chunks_.size()); }
  uint32_t frames() const { return chunks() * chunk_frames_; }
  uint32_t registered_frames() const;
  /// The registered slot that holds all of the frames from `first` to `last`, if one does.
  int slot_of(FrameId first, FrameId last) const;

  void publish(FrameId frame, PageId page, bool unused);
  /// Once this returns, the frame may be overwritten.
  void retract(FrameId frame, PageId page);
  void mark_used(FrameId frame);
  /// Starts a new generation of the file. Once this returns, its lease may be released.
  void set_file(FileId file, protocol::Reason refusal, uint64_t size);
  void set_capacity(uint32_t frames);
  void set_evicting(bool evicting);
  void set_client_side_reads(bool wanted);
  void set_max_demand(uint32_t pages);

  const protocol::PoolView& view() const { return view_; }
  const protocol::PoolGeometry& geometry() const { return geometry_; }
  /// Read-only, for clients.
  int descriptor() const { return read_only_.get(); }

 private:
  struct Chunk {
    uint32_t slot;
    bool registered;
  };

  std::span<std::byte> chunk_memory(uint32_t chunk) const;
  void free_chunk(uint32_t chunk);
  void erase_entry(uint64_t entry);

  protocol::PoolGeometry geometry_;
  uint32_t chunk_frames_;
  Device& device_;
  Prefaulter& prefaulter_;
  Mapping mapping_;
  UniqueFd read_only_;
  protocol::PoolView view_;
  std::vector<Chunk> chunks_;
  uint32_t prepared_ = 0;  // chunks after those
  bool index_backed_ = false;
  uint64_t generation_ = 0;
};

}  // namespace pagecast
