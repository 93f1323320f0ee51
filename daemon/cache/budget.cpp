#include "cache/budget.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <numeric>

#include "base/page_index.hpp"
#include "base/units.hpp"
#include "cache/io/device.hpp"
#include "common/error.hpp"
#include "common/mapping.hpp"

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

Budget::Budget(uint64_t bytes, uint32_t page_shift, MemoryQuotas quotas)
    : page_shift_(page_shift), quotas_(std::move(quotas)) {
  check(bytes, page_shift);
  const uint64_t pages = bytes >> page_shift;
  uint64_t chunk = std::max<uint64_t>(std::min(std::bit_floor(pages / 32), kPreferredChunk >> page_shift), 1);
  while (pages / chunk > Device::kBufferSlots) chunk *= 2;
  chunk_frames_ = static_cast<uint32_t>(chunk);
  size_ = chunks_ = static_cast<uint32_t>(pages / chunk);
  free_.resize(chunks_);
  std::iota(free_.rbegin(), free_.rend(), 0);
}

uint32_t Budget::chunks_in(uint64_t bytes) const {
  return static_cast<uint32_t>(std::min<uint64_t>((bytes >> page_shift_) / chunk_frames_, UINT32_MAX));
}

int64_t Budget::quota_left(uid_t user) const {
  const auto own = quotas_.by_user.find(user);
  const auto taken = taken_by_.find(user);
  return int64_t{chunks_in(own == quotas_.by_user.end() ? quotas_.others : own->second)} -
         (taken == taken_by_.end() ? 0 : taken->second);
}

uint32_t Budget::free_frames(const Tenant& tenant) const {
  const int64_t chunks = std::min(int64_t{usable()} - taken(), quota_left(tenant.user()));
  return static_cast<uint32_t>(std::max<int64_t>(chunks, 0)) * chunk_frames_;
}

std::optional<uint32_t> Budget::take(const Tenant& taker) {
  if (free_frames(taker) == 0 && tenants_.size() > 1) {
    const Nanos idle_before = coarse_now() - kIdleAfter;
    // At its quota, a user can only move memory between its own pools.
    const bool at_quota = quota_left(taker.user()) <= 0;
    const auto claim_on = [&](const Tenant* tenant) {
      const uint32_t chunks = at_quota && tenant->user() != taker.user() ? 0 : tenant->chunks();
      return std::pair(tenant != &taker && chunks > 0 && tenant->last_used() < idle_before, chunks);
    };
    Tenant* donor = *std::ranges::max_element(tenants_, {}, claim_on);
    if (claim_on(donor).first || claim_on(donor).second > taker.chunks() + 1) donor->surrender_chunk();
  }
  if (free_frames(taker) == 0) return {};
  const uint32_t chunk = free_.back();
  free_.pop_back();
  ++taken_by_[taker.user()];
  return chunk;
}

void Budget::give_back(const Tenant& giver, uint32_t chunk) {
  assert(taken_by_.contains(giver.user()));
  free_.push_back(chunk);
  if (--taken_by_[giver.user()] == 0) taken_by_.erase(giver.user());
}

bool Budget::resize(uint64_t bytes, MemoryQuotas quotas) {
  constexpr uint32_t kFewestChunks = 16;
  if (chunks_in(bytes) > chunks_ || chunks_in(bytes) < std::min(kFewestChunks, chunks_)) return false;
  size_ = chunks_in(bytes);
  quotas_ = std::move(quotas);
  enforce();
  return true;
}

void Budget::squeeze(uint64_t bytes) { squeezed_to_ = chunks_in(bytes); }

void Budget::enforce() {
  std::vector<Tenant*> able = tenants_;
  while (true) {
    std::erase_if(able, [this](const Tenant* tenant) {
      return tenant->chunks() == 0 || (taken() <= usable() && quota_left(tenant->user()) >= 0);
    });
    if (able.empty()) return;
    Tenant* largest = *std::ranges::max_element(able, {}, &Tenant::chunks);
    const uint32_t before = largest->chunks();
    largest->surrender_chunk();
    if (largest->chunks() == before) std::erase(able, largest);
  }
}

}  // namespace pagecast
