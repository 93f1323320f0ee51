#include "monitor/hit_trial.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <map>
#include <tuple>

#include "base/file_stamp.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "capture/capture.hpp"

namespace pagecast {
namespace {

constexpr size_t kHitRounds = 3;

/// Returns the time of one call of `read`, in the fastest of a few rounds over all the reads, since other
/// work only ever adds to it.
template <typename Read>
Nanos time_each(size_t reads, const Read& read) {
  std::array<Nanos, kHitRounds> rounds{};
  for (Nanos& round : rounds) {
    const Nanos start = now();
    for (size_t i = 0; i < reads; ++i) read(i);
    round = (now() - start) / std::max<Nanos>(static_cast<Nanos>(reads), 1);
  }
  return std::ranges::min(rounds);
}

/// Times copies from memory that holds what the reads cover, so that as much of it is in the processor's
/// cache.
void time_copies(std::span<const SampledRead> reads, std::vector<char>& buffer, HitCost& cost) {
  // That is more than a processor's cache, and little enough to take from the workload's memory.
  constexpr uint64_t kMostBytes = 32 * kMiB;
  std::map<uint64_t, uint64_t> place_of;
  std::vector<uint64_t> places;
  uint64_t bytes = 0;
  uint64_t read_bytes = 0;
  for (const SampledRead& read : reads) {
    const auto [known, is_new] = place_of.try_emplace(read.offset, bytes % kMostBytes);
    if (is_new) bytes += read.length;
    read_bytes += read.length;
    places.push_back(known->second);
  }
  const Nanos start = now();
  const std::vector<char> memory(std::min(bytes, kMostBytes) + buffer.size(), 1);
  cost.new_memory = static_cast<Nanos>(ratio(now() - start, memory.size()) * ratio(read_bytes, reads.size()));
  cost.copy = time_each(reads.size(), [&](size_t i) {
    std::copy_n(&memory[places[i]], reads[i].length, buffer.data());
    // Otherwise the compiler would leave the copy out.
    asm volatile("" : : "r"(buffer.data()) : "memory");
  });
}

}  // namespace

std::optional<HitCost> time_hits(int file, std::span<const SampledRead> reads) try {
  assert(!reads.empty());
  HitCost cost{.cacheable = coherence_of(file) >= Coherence::while_leased};
  std::vector<char> buffer(std::ranges::max(reads, {}, &SampledRead::length).length);
  const auto call = [&](size_t i) {
    std::ignore = pread(file, buffer.data(), reads[i].length, static_cast<off_t>(reads[i].offset));
  };
  // Pages that have been evicted since could take a slow disk minutes to fetch again.
  posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
  size_t cached = 0;
  for (const Nanos end = now() + 100 * kMillisecond; cached == 0 || (cached < reads.size() && now() < end);)
    call(cached++);
  reads = reads.first(cached);
  const auto time_calls = [&] { return time_each(reads.size(), call); };
  time_copies(reads, buffer, cost);
  cost.call = time_calls();
  // Nothing empties the buffer, which has room for the events of all the rounds.
  Capture capture({.layer = Layer::everything, .buffer_bytes = 4 * kMiB});
  const Nanos watched = compute_in_child([&] { return capture.follow(getpid()), time_calls(); });
  cost.probe = std::max<Nanos>(watched - cost.call, 0);
  return cost;
} catch (const std::exception&) {
  return {};
}

}  // namespace pagecast
