#pragma once

#include <array>
#include <optional>

#include "predict/math/lazy_array.hpp"
#include "predict/reuse/ages.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// Saved weights mean nothing under other features, so raise this with any change to them, and extend
/// `row_in_version_1`.
inline constexpr uint32_t kFeatureVersion = 2;
/// Most features share one table of this many rows. A feature with as many values as there are places in a
/// file would blur the others, so each of the two has a table of its own.
inline constexpr size_t kSharedRows = 1 << 12;
inline constexpr size_t kFeatureRows = 3 * kSharedRows + 256;
/// The row of a page's first access, in a forward run that is long beside the cache.
inline constexpr uint16_t kLongScanRow = kFeatureRows - 1;
/// Hashes of what is known about an access, below kFeatureRows. Each picks a row of weights.
using Features = std::array<uint16_t, 13>;

/// Returns the row that had this one's weights in version 1 of the features, which had only the shared table.
/// Returns nothing for a row of a newer feature.
std::optional<size_t> row_in_version_1(size_t row);

/// The kinds of feature. One can be left out, to measure what it contributes.
enum class FeatureGroup { none, gaps, counts, request, place };

/// Turns accesses into features, from a bounded record of the past of pages and regions, resident or not.
class FeatureExtractor {
 public:
  explicit FeatureExtractor(FeatureGroup left_out) : left_out_(left_out) {}

  /// Sizes the record for a cache, and forgets all pages. Call it before anything is extracted or preloaded.
  void resize(uint32_t cache_pages);

  /// Records the access, advances the clock, and returns features that the next call overwrites.
  const Features& extract(const Access& access);
  /// Returns the features of a prefetch, which depend only on its chance and source. The next call overwrites
  /// them.
  const Features& extract_for_prefetch(const Access& access);
  Tick now() const { return now_; }
  /// Starts loading the page's records into the processor's cache. Returns the features of the page's
  /// place, so that the caller can preload those rows of weights too.
  std::array<uint16_t, 2> preload(PageId page) const;

 private:
  struct alignas(16) PageHistory {
    uint32_t tag;  ///< 0 if vacant
    Tick last;
    std::array<uint8_t, 2> gaps;  ///< newest first, on a log scale; 0 if there was none
    uint8_t count;
    uint8_t heat;  ///< a count that decays
    bool written;
  };

  struct alignas(64) Set {
    std::array<PageHistory, 4> ways;
  };

  struct Region {
    Tick last;
    uint8_t reuse;  ///< the share of its recent accesses that were not first ones, of 255
    uint8_t gap;    ///< their mean gap, on a log scale
    uint8_t idle;   ///< before its latest request, on a log scale
  };

  static constexpr size_t kRegions = 1 << 14;

  static size_t region_of(PageId page);
  size_t set_of(PageId page) const;
  PageHistory& find(PageId page);
  const Region& visit_region(const Access& access, uint32_t gap);
  void leave_out(Features& features) const;

  LazyArray<Set> sets_;
  LazyArray<Region> regions_{kRegions};
  float cooling_ = 0;  // for each access
  Tick now_ = 0;
  PageId previous_page_ = 0;
  uint32_t run_ = 0;
  uint32_t long_scan_ = 0;
  uint64_t previous_kind_ = 0;
  Features features_{};
  uint64_t prefetch_kind_ = 0;
  Features prefetch_features_{};
  FeatureGroup left_out_;
};

}  // namespace pagecast
