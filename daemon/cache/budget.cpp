#include "cache/budget.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/error.hpp"
#include "base/mapping.hpp"
#include "base/page_index.hpp"
#include "base/units.hpp"
#include "cache/device.hpp"

namespace pagecast {
namespace {

constexpr uint64_t kMinFrames = 16;
constexpr uint64_t kMaxFrames = PageIndex::kMostEntries;
/// No larger, because registering a chunk stalls the daemon while the kernel zeroes and pins it.
constexpr uint64_t kPreferredChunk = kHugePage;
constexpr Nanos kIdleAfter = 10 * kSecond;

}  // namespace

void Budget::check(uint64_t bytes, uint32_t page_shift) {
  const uint64_t pages = bytes >> page_shift;
  if (pages < kMinFrames || pages > kMaxFrames) {
    throw UsageError("the cache size must be from " + format_size(kMinFrames << page_shift) + " to " +
                     format_size(kMaxFrames << page_shift) + ", not " + format_size(bytes));
  }
}

Budget::Budget(uint64_t bytes, uint32_t page_shift) : page_shift_(page_shift) {
  check(bytes, page_shift);
  const uint64_t pages = bytes >> page_shift;
  uint64_t chunk = std::max<uint64_t>(std::min(std::bit_floor(pages / 32), kPreferredChunk >> page_shift), 1);
  while (pages / chunk > Device::kBufferSlots) chunk *= 2;
  chunk_frames_ = static_cast<uint32_t>(chunk);
  chunks_ = static_cast<uint32_t>(pages / chunk);
  free_.resize(chunks_);
  std::iota(free_.rbegin(), free_.rend(), 0);
}

std::optional<uint32_t> Budget::take(const Tenant& taker) {
  if (free_.empty() && tenants_.size() > 1) {
    const Nanos idle_before = coarse_now() - kIdleAfter;
    const auto claim_on = [&](const Tenant* tenant) {
      const bool idle = tenant != &taker && tenant->chunks() > 0 && tenant->last_used() < idle_before;
      return std::pair(idle, tenant->chunks());
    };
    Tenant* donor = *std::ranges::max_element(tenants_, {}, claim_on);
    if (claim_on(donor).first || donor->chunks() > taker.chunks() + 1) donor->surrender_chunk();
  }
  if (free_.empty()) return {};
  const uint32_t chunk = free_.back();
  free_.pop_back();
  return chunk;
}

}  // namespace pagecast
