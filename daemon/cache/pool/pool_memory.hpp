#pragma once

#include <cassert>
#include <vector>

#include "base/shared_memory.hpp"
#include "cache/io/device.hpp"
#include "cache/pool/prefaulter.hpp"
#include "common/mapping.hpp"
#include "protocol/pool.hpp"

namespace pagecast {

/// The daemon's side of a pool's shared memory. It gives frames memory a chunk at a time, and shows pages and
/// files to clients or hides them. Nothing that it reads from the memory is used as an index. It is not
/// thread-safe.
class PoolMemory {
 public:
  /// Makes the memory, with no chunks yet. `device` and `prefaulter` must outlive it. Throws
  /// std::system_error on failure.
  PoolMemory(protocol::PoolGeometry geometry, uint32_t chunk_frames, Device& device, Prefaulter& prefaulter);
  PoolMemory(const PoolMemory&) = delete;
  PoolMemory& operator=(const PoolMemory&) = delete;
  ~PoolMemory() { prefaulter_.withdraw({mapping_.data(), mapping_.size()}); }

  /// Adds the next chunk of frames, and tries to register it in the device's `slot`. Returns 0, or the errno
  /// of that attempt; the chunk is usable either way. Requires that the geometry has room for it.
  int add_chunk(uint32_t slot);
  /// Has the kernel provide all the memory at once. Requires that no chunk has been added.
  void commit() {
    assert(chunks() == 0);
    commit_memory({mapping_.data(), mapping_.size()});
  }
  /// Has memory made ready in the background for the next chunks, but keeps none ready beyond `most`.
  void prepare(uint32_t most);
  /// Frees the last chunk and returns its slot. None of its frames may be published or filling. Requires that
  /// there is a chunk.
  uint32_t remove_chunk();

  uint32_t chunks() const { return static_cast<uint32_t>(chunks_.size()); }
  uint32_t frames() const { return chunks() * chunk_frames_; }
  uint32_t registered_frames() const;
  /// Returns the registered slot that holds all of the frames from `first` to `last`, or
  /// Device::kUnregistered if no one slot does.
  int slot_of(FrameId first, FrameId last) const;

  /// Enters the page in the table, so that clients can tell that it is on its way. Requires a frame that is
  /// not listed.
  void list(FrameId frame, PageId page);
  /// Lets clients copy the frame, whose content must be complete. `unused` marks a prefetched page that has
  /// had no access. Requires a frame that is listed and not published.
  void publish(FrameId frame, bool unused);
  /// Hides the page. Once this returns the frame may be overwritten, since a client that is still copying it
  /// will notice. Requires that the frame is listed with that page.
  void retract(FrameId frame, PageId page);
  /// Clears the mark that `publish` set for `unused`.
  void mark_used(FrameId frame);
  /// Starts a new generation of the file, which makes the copies under way fail. Clients may read it, up to
  /// `size`, only if `refusal` is `none`. Once a refusal has been set, the file's lease may be released.
  void set_file(FileId file, protocol::Reason refusal,
                uint64_t size);  // These set the fields of protocol::PoolHeader that have the same names.
  void set_capacity(uint32_t frames);
  void set_evicting(bool evicting);
  void set_client_side_reads(bool wanted);
  void set_max_demand(uint32_t pages);

  const protocol::PoolView& view() const { return view_; }
  const protocol::PoolGeometry& geometry() const { return geometry_; }
  /// Returns a read-only descriptor of the memory, for clients. It stays this object's.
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
