#pragma once

#include <cstdint>

namespace pagecast {

/// Names a page. Neighbours in a file have consecutive ids.
using PageId = uint64_t;
/// Names a place in a cache that holds one page. A cache of k pages has frames 0 to k-1.
using FrameId = uint32_t;
using FileId = uint32_t;

inline constexpr FrameId kNoFrame = UINT32_MAX;
inline constexpr int kPageIndexBits = 40;
inline constexpr uint64_t kPagesPerFile = uint64_t{1} << kPageIndexBits;

constexpr PageId page_id(FileId file, uint64_t index) { return (PageId{file} << kPageIndexBits) | index; }
constexpr FileId file_of(PageId page) { return static_cast<FileId>(page >> kPageIndexBits); }
constexpr uint64_t index_of(PageId page) { return page & (kPagesPerFile - 1); }

/// Consecutive pages: either ids, or indices within one file.
struct PageRun {
  uint64_t first = 0;
  uint64_t count = 0;

  constexpr uint64_t end() const { return first + count; }
  constexpr bool contains(uint64_t page) const { return page - first < count; }
  friend bool operator==(const PageRun&, const PageRun&) = default;
};

/// The pages that a range of bytes touches. `offset + length` must not overflow.
constexpr PageRun pages_touched(uint64_t offset, uint64_t length, uint32_t page_shift) {
  const uint64_t first = offset >> page_shift;
  return {first, length == 0 ? 0 : ((offset + length - 1) >> page_shift) - first + 1};
}

}  // namespace pagecast
