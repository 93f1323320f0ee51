#include "predict/streams/deltas.hpp"

#include <algorithm>

#include "common/hash.hpp"

namespace pagecast {
namespace {

uint64_t hash_of(Deltas::Pair pair) { return mix(combine(0, pair.latest, pair.before)); }

}  // namespace

Deltas::Pair Deltas::add(PageId first, SourceId source) {
  Recent& kept = recent_[scale_hash(combine(1, source, file_of(first)), kReaders)];
  // Another file's requests may have had the place.
  if (file_of(kept[0]) != file_of(first)) kept.fill(first);
  const Recent recent = kept;
  kept[0] = first;
  std::copy(recent.begin(), recent.end() - 1, kept.begin() + 1);

  const Pair pair{first - recent[0], recent[0] - recent[1]};
  const uint64_t hash = hash_of({pair.before, recent[1] - recent[2]});
  const auto narrow = static_cast<int32_t>(pair.latest);
  if (static_cast<uint64_t>(int64_t{narrow}) == pair.latest)
    patterns_[scale_hash(hash, kPatterns)] = {static_cast<uint32_t>(hash), narrow};
  if (pair.latest == pair.before && pair.before == recent[1] - recent[2]) return pair;
  // Streams that take turns.
  for (size_t turn = 2; turn <= recent.size() / 2; ++turn) {
    const uint64_t stride = first - recent[turn - 1];
    if (stride != 0 && stride == recent[turn - 1] - recent[2 * turn - 1]) return {stride, stride};
  }
  return pair;
}

uint64_t Deltas::after(Pair pair) const {
  const uint64_t hash = hash_of(pair);
  const Pattern& pattern = patterns_[scale_hash(hash, kPatterns)];
  // One break, such as the jump back to a file's start, does not unseat a stride.
  if (pair.latest == pair.before) return pair.latest;
  return pattern.tag == static_cast<uint32_t>(hash) ? static_cast<uint64_t>(int64_t{pattern.next}) : 0;
}

}  // namespace pagecast
