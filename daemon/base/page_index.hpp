#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <vector>

#include "common/hash.hpp"
#include "common/page.hpp"
#include "common/preload_line.hpp"

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace pagecast {

/// Maps pages to 32-bit numbers, such as their frames. It has a fixed size, and is not thread-safe.
///
/// It does less than a hash map, to make the hottest look-ups faster. It stores no pages, only a byte of each
/// one's hash, and the caller confirms a match from its own records. So a look-up usually touches one cache
/// line, which is known in advance. An entry stays in its slot, where it can be erased without a search.
class PageIndex {
 public:
  using Slot = uint32_t;
  static constexpr uint32_t kNone = UINT32_MAX;

  /// The most entries that an index can be made for, because slots are 32 bits wide.
  static constexpr uint64_t kMostEntries = uint64_t{1} << 30;

  /// Makes an empty index with room for at least `room` entries.
  explicit PageIndex(uint64_t room = 0) : buckets_(room / kUsualLoad + 1) {}

  /// Returns the number of entries that it is sized for. More will fit, but look-ups slow down, so the caller
  /// should build a larger index.
  uint64_t room() const { return buckets_.size() * kUsualLoad; }

  /// Calls `confirm(number)` for each entry that may be the page's, and returns the first number for which
  /// that is true. Returns kNone if there is none.
  template <typename Confirm>
  uint32_t find(PageId page, Confirm confirm) const {
    const uint64_t hash = hash_of(page);
    size_t at = home_of(hash);
    for (size_t left = buckets_.size(); left > 0; --left, at = after(at)) {
      const Bucket& bucket = buckets_[at];
      for (uint32_t matches = bucket.match(tag_of(hash)); matches != 0; matches &= matches - 1) {
        const uint32_t number = bucket.numbers[std::countr_zero(matches)];
        if (confirm(number)) return number;
      }
      if (bucket.overflowed == 0) break;
    }
    return kNone;
  }

  /// Returns what find() would probably return, without any branch. The result may be another page's number,
  /// or kNone for a page that is present, so use it only to preload memory.
  uint32_t guess(PageId page) const {
    const uint64_t hash = hash_of(page);
    const Bucket& bucket = buckets_[home_of(hash)];
    const uint32_t matches = bucket.match(tag_of(hash));
    return bucket.numbers[std::countr_zero(matches | 1U << (kPlaces - 1))] | (0 - ((matches - 1) >> 31));
  }

  /// Adds an entry, without looking for an earlier one for the page, and returns the slot to pass to erase().
  /// Requires a vacant slot, which there is while the index holds fewer than room() entries.
  Slot insert(PageId page, uint32_t number) {
    const uint64_t hash = hash_of(page);
    size_t at = home_of(hash);
    uint32_t vacant = 0;
    for (; (vacant = buckets_[at].match(0)) == 0; at = after(at)) {
      assert(after(at) != home_of(hash));
      ++buckets_[at].overflowed;
    }
    const int place = std::countr_zero(vacant);
    buckets_[at].tags[place] = tag_of(hash);
    buckets_[at].numbers[place] = number;
    return static_cast<Slot>(at << 4 | place);
  }

  /// Removes an entry. Requires the slot that insert() returned for this page, not yet erased.
  void erase(PageId page, Slot slot) {
    assert(buckets_[slot >> 4].tags[slot & 15] == tag_of(hash_of(page)));
    buckets_[slot >> 4].tags[slot & 15] = 0;
    for (size_t at = home_of(hash_of(page)); at != slot >> 4; at = after(at)) --buckets_[at].overflowed;
  }

  /// These start loading the bucket of a page, or of a slot, into the processor's cache.
  void preload(PageId page) const { preload_line(&buckets_[home_of(hash_of(page))]); }
  void preload_slot(Slot slot) const { preload_line(&buckets_[slot >> 4]); }

 private:
  static constexpr size_t kPlaces = 12;
  static constexpr size_t kUsualLoad = 5;

  struct alignas(64) Bucket {
    std::array<uint8_t, kPlaces> tags{};  ///< 0 where vacant
    uint32_t overflowed = 0;              ///< entries that passed this bucket because it was full
    std::array<uint32_t, kPlaces> numbers{};

    /// A bit for each place that has the tag.
    uint32_t match(uint8_t tag) const {
#if defined(__SSE2__)
      const __m128i same = _mm_cmpeq_epi8(_mm_load_si128(reinterpret_cast<const __m128i*>(this)),
                                          _mm_set1_epi8(static_cast<char>(tag)));
      return _mm_movemask_epi8(same) & ((1U << kPlaces) - 1);
#elif defined(__aarch64__)
      const uint8x16_t weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
      const uint8x16_t bits =
          vceqq_u8(vld1q_u8(reinterpret_cast<const uint8_t*>(this)), vdupq_n_u8(tag)) & weights;
      return (vaddv_u8(vget_low_u8(bits)) | vaddv_u8(vget_high_u8(bits)) << 8) & ((1U << kPlaces) - 1);
#else
      uint32_t matches = 0;
      for (size_t place = 0; place < kPlaces; ++place) matches |= uint32_t{tags[place] == tag} << place;
      return matches;
#endif
    }
  };

  /// One wide multiplication, folded: half the work of `mix`, and enough for a table.
  static uint64_t hash_of(PageId page) {
    const __uint128_t product = __uint128_t{page ^ mix(1)} * (mix(2) | 1);
    return static_cast<uint64_t>(product >> 64) ^ static_cast<uint64_t>(product);
  }
  static uint8_t tag_of(uint64_t hash) { return std::max<uint8_t>(static_cast<uint8_t>(hash), 1); }
  size_t home_of(uint64_t hash) const { return (hash >> 32) * buckets_.size() >> 32; }
  size_t after(size_t at) const { return at + 1 == buckets_.size() ? 0 : at + 1; }

  std::vector<Bucket> buckets_;
};

}  // namespace pagecast
