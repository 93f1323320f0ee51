#pragma once

#include <cstdint>

namespace pagecast {

/// Names a page. Neighbours in a file have consecutive ids.
using PageId = uint64_t;
/// Names a place in a cache that holds one page. A cache of k pages has frames 0 to k-1.
using FrameId = uint32_t;
/// Numbers a file among those of one cache. It fills the top 24 bits of a PageId.
using FileId = uint32_t;

inline constexpr FrameId kNoFrame = UINT32_MAX;
inline constexpr int kPageIndexBits = 40;
inline constexpr uint64_t kPagesPerFile = uint64_t{1} << kPageIndexBits;

/// Packs a file's number and the index of a page in it into one id. file_of() and index_of() undo this if the
/// file's number is below 2^24 and the index below kPagesPerFile.
constexpr PageId page_id(FileId file, uint64_t index) { return (PageId{file} << kPageIndexBits) | index; }
constexpr FileId file_of(PageId page) { return static_cast<FileId>(page >> kPageIndexBits); }
constexpr uint64_t index_of(PageId page) { return page & (kPagesPerFile - 1); }

/// A range of consecutive pages. Its user decides whether they are ids or indices within one file.
struct PageRun {
  uint64_t first = 0;
  uint64_t count = 0;

  constexpr uint64_t end() const { return first + count; }
  constexpr bool contains(uint64_t page) const { return page - first < count; }
  friend bool operator==(const PageRun&, const PageRun&) = default;
};

/// Returns the indices of the pages, of 2^`page_shift` bytes each, that a range of bytes touches. An empty
/// range touches none. The arithmetic wraps, so the count is meaningless for a range that reaches past 2^64;
/// check a client's or a file's numbers first.
constexpr PageRun pages_touched(uint64_t offset, uint64_t length, uint32_t page_shift) {
  const uint64_t first = offset >> page_shift;
  return {first, length == 0 ? 0 : ((offset + length - 1) >> page_shift) - first + 1};
}

}  // namespace pagecast
