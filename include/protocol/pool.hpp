#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "common/hash.hpp"
#include "common/page.hpp"
#include "common/preload_line.hpp"
#include "protocol/reason.hpp"
#include "protocol/steering.hpp"

/// The memory of a pool, which only the daemon can write.
namespace pagecast::protocol {

/// The sizes from which both sides work out the layout of a pool. They never change.
struct PoolGeometry {
  uint32_t page_shift = 0;
  uint32_t frames = 0;  ///< the most that the pool can grow to
  uint32_t file_slots = 0;
};

/// What the daemon asks of all the pool's clients. Nothing is ordered by these values.
struct PoolHeader {
  /// The most pages that one demand may ask for.
  std::atomic<uint32_t> max_demand;
  /// Nonzero if any file may be under relaxed coherence. Only then does the daemon take `wrote` requests.
  std::atomic<uint32_t> wants_writes;
  /// Nonzero while pages are being evicted. The evictor then wants to hear of as many hits as it can.
  std::atomic<uint32_t> evicting;
  /// Nonzero while misses are many and prefetches few. Clients may then send `client_side_read` events.
  std::atomic<uint32_t> client_side_reads;
  /// The frames that the pool has or can get.
  std::atomic<uint32_t> capacity;
  /// Nonzero if there are rules that keep files out of the cache or from being prefetched.
  std::atomic<uint32_t> has_rules;
  /// Nonzero if there are rules that pin files.
  std::atomic<uint32_t> has_pins;
};

/// Whether clients may read one file from the pool, and how long it is.
struct FileSlot {
  /// A generation, shifted left by eight, and a Reason: `none` while clients may read the file. Copied pages
  /// are right if this was the same before and after they were copied.
  std::atomic<uint64_t> state;
  std::atomic<uint64_t> size;

  static Reason reason_of(uint64_t state) { return static_cast<Reason>(state & 0xff); }
};

/// A sequence lock over one frame.
struct FrameHeader {
  /// Odd while the frame holds `page`; it changes before the content does.
  std::atomic<uint32_t> version;
  /// 1 until the daemon has heard of an access to this prefetched page.
  std::atomic<uint32_t> unused;
  std::atomic<PageId> page;
};

/// Finds the parts of a mapped pool.
///
/// The page table is open-addressed and at most half full. Eight neighbouring pages share a cache
/// line, each in its own column, and probing goes down the column. An entry is the page's hash above
/// its frame plus one, or 0. It only says where to look: the frame's header decides, and a look-up
/// that races with a change may miss. A page is in the table from the moment that its fill is decided.
class PoolView {
 public:
  static constexpr uint64_t kColumns = 8;

  PoolView() = default;
  /// `base` is a mapping of `size_of(geometry)` bytes, which must outlive the view.
  PoolView(std::byte* base, PoolGeometry geometry)
      : base_(base),
        page_shift_(geometry.page_shift),
        table_mask_(std::bit_ceil(std::max(2 * uint64_t{geometry.frames}, kMinSlots)) - 1),
        frames_at_(kFilesAt + sizeof(FileSlot) * geometry.file_slots),
        table_at_(frames_at_ + sizeof(FrameHeader) * geometry.frames),
        data_at_((table_at_ + sizeof(uint64_t) * (table_mask_ + 1) + kDataAlign - 1) & ~(kDataAlign - 1)),
        held_at_(data_offset(geometry.frames)) {}

  static size_t size_of(PoolGeometry geometry) {
    return PoolView(nullptr, geometry).held_at_ + kHeldCounts * sizeof(std::atomic<uint16_t>);
  }

  uint32_t page_shift() const { return page_shift_; }
  size_t data_offset(FrameId frame) const { return data_at_ + (size_t{frame} << page_shift_); }
  std::byte* data(FrameId frame) const { return base_ + data_offset(frame); }
  PoolHeader& header() const { return at<PoolHeader>(0, 0); }
  FileSlot& file(FileId file) const { return at<FileSlot>(kFilesAt, file); }
  FrameHeader& frame(FrameId frame) const { return at<FrameHeader>(frames_at_, frame); }

  /// How many files with the same hash as this one have pages in the pool.
  std::atomic<uint16_t>& files_held(uint64_t device, uint64_t inode) const {
    return at<std::atomic<uint16_t>>(held_at_, hash_of_file(device, inode) % kHeldCounts);
  }

  uint64_t table_mask() const { return table_mask_; }
  std::atomic<uint64_t>& entry(uint64_t slot) const {
    return at<std::atomic<uint64_t>>(table_at_, slot & table_mask_);
  }
  static uint64_t make_entry(PageId page, FrameId frame) { return (hash_of(page) << 32) | (frame + 1); }
  static uint64_t home_of(uint64_t entry) { return entry >> 32; }

  /// Returns the frame that the table gives for a page, or kNoFrame. The loads are relaxed, so a reader must
  /// check the frame under its version.
  FrameId find(PageId page) const {
    return probe(page, [&](FrameId id) { return frame(id).page.load(std::memory_order_relaxed) == page; });
  }

  /// Returns whether a frame that `find` gave is still being filled. Relaxed: the answer only chooses a way
  /// to read.
  bool is_filling(FrameId id) const { return frame(id).version.load(std::memory_order_relaxed) % 2 == 0; }

  /// Like `find`, but it also starts loading the frame's content into the processor's cache.
  FrameId find_to_copy(PageId page) const {
    return probe(page, [&](FrameId id) {
      preload_content(id);
      return frame(id).page.load(std::memory_order_relaxed) == page;
    });
  }

  /// Starts loading what the look-up and the copy of up to kColumns pages will touch. They are three
  /// dependent cache misses a page otherwise.
  void preload(PageRun pages) const {
    preload_line(&entry(hash_of(pages.end() - 1)));
    for (PageId page = pages.first; page < pages.end(); ++page) {
      probe(page, [&](FrameId id) {
        preload_line(&frame(id));
        preload_content(id);
        return true;
      });
    }
  }

 private:
  static constexpr size_t kFilesAt = 4096;
  static constexpr size_t kDataAlign = size_t{2} << 20;

  static constexpr size_t kHeldCounts = size_t{1} << 18;
  static constexpr size_t kLinesToPreload = 4;
  /// Enough that no column fills up by chance.
  static constexpr uint64_t kMinSlots = 1024;

  void preload_content(FrameId id) const {
    for (size_t line = 0; line < kLinesToPreload; ++line) preload_line(data(id) + 64 * line);
  }

  static uint64_t hash_of(PageId page) {
    const uint64_t line = mix(page / kColumns) >> 32;
    return line - line % kColumns + (line + page) % kColumns;
  }

  /// The first frame under the page's hash that `accept` agrees to.
  template <typename Accept>
  FrameId probe(PageId page, Accept accept) const {
    const uint64_t home = hash_of(page);
    for (uint64_t slot = home; slot <= home + table_mask_; slot += kColumns) {
      // Relaxed: whatever is found is checked again under the frame's version.
      const uint64_t found = entry(slot).load(std::memory_order_relaxed);
      if (found == 0) break;
      const FrameId id = static_cast<FrameId>(found) - 1;
      if (home_of(found) == home && accept(id)) return id;
    }
    return kNoFrame;
  }

  template <typename Part>
  Part& at(size_t offset, size_t index) const {
    return reinterpret_cast<Part*>(base_ + offset)[index];
  }

  std::byte* base_ = nullptr;
  uint32_t page_shift_ = 0;
  uint64_t table_mask_ = 0;
  size_t frames_at_ = 0;
  size_t table_at_ = 0;
  size_t data_at_ = 0;
  size_t held_at_ = 0;
};

}  // namespace pagecast::protocol
