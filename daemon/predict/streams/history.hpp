#pragma once

#include <array>
#include <vector>

#include "common/hash.hpp"
#include "common/preload_line.hpp"
#include "predict/math/lazy_array.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// A ring of the latest requests to all files, with an index of where each first page last occurred. It lets
/// a stream repeat an order that has been read before. It takes memory as it fills, and no call takes longer
/// for its size. Of an order that is too long for it, it keeps the part that fits.
class RequestHistory {
 public:
  /// Counts the recorded requests from 1, and wraps.
  using Position = uint32_t;

  struct [[gnu::packed, gnu::aligned(4)]] Entry {
    PageId first;
    uint32_t pages : 14;
    uint32_t foreseen : 2;  ///< how well the history predicted this request, from 0 to 3
    uint32_t to_next : 16;  ///< the distance to the same source's next request, or 0
  };

  /// With its share of the index.
  static constexpr size_t kBytesPerRequest = sizeof(Entry) + sizeof(Position) / 2;

  /// Remembers `requests` requests. Requires at least 1,024, and fewer than 2^31.
  explicit RequestHistory(size_t requests);

  /// Appends a request, and returns the position of the latest one whose first page had the same hash. Use
  /// `has` to learn whether that was really the same page.
  Position add(PageRun request, SourceId source, uint32_t foreseen);

  /// Whether the request at `position` is still remembered and starts at page `first`.
  bool has(Position position, PageId first) const { return holds(position) && at(position).first == first; }

  /// The position of the same source's next request, or 0.
  Position after(Position position) const {
    return holds(position) && at(position).to_next != 0 ? position + at(position).to_next : 0;
  }

  const Entry& at(Position position) const { return entries_[position % size_]; }
  uint32_t age(Position position) const { return end_ - position; }
  void preload(PageId first) const { preload_line(&indexes_.back()[slot_of(first, indexes_.back())]); }
  /// Whether orders repeat that are longer than it is.
  bool overflows() const { return overlong_ > 0.25F; }

 private:
  using Index = LazyArray<Position>;

  struct Source {
    SourceId id;
    Position latest;
    PageId page;
  };

  /// When a request last followed a certain other one.
  struct Sample {
    uint32_t tag;
    uint32_t seen_at;
  };

  bool holds(Position position) const { return position != 0 && age(position) < size_; }
  static size_t slot_of(PageId first, const Index& index) {
    return scale_hash(mix(first / 16), index.size() - 15) + first % 16;
  }
  Position find(PageId first) const;
  void grow_index();
  void sample(PageId before, PageId first);

  uint32_t size_;
  LazyArray<Entry> entries_;
  /// An index is touched all over, so the first is small. Each has the requests of its own time.
  std::vector<Index> indexes_;
  uint64_t recorded_ = 0;
  uint64_t grown_at_ = 0;
  Position end_ = 0;
  LazyArray<Source> sources_;
  LazyArray<Sample> samples_;
  uint32_t requests_ = 0;  // recorded or not; it wraps
  float overlong_ = 0;     // the share of the latest samples
};

}  // namespace pagecast
