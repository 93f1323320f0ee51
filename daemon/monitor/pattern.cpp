#include "monitor/pattern.hpp"

#include "base/units.hpp"
#include "common/hash.hpp"

namespace pagecast {

void PatternCounts::add(const PatternCounts& more) {
  steps += more.steps;
  sequential += more.sequential;
  strided += more.strided;
  repeated += more.repeated;
}

std::string_view PatternCounts::name() const {
  constexpr uint64_t kFewestSteps = 3;
  constexpr double kMost = 0.6;
  // Two passes make at most half of the steps repeats, and the table forgets some.
  const bool repeats = ratio(repeated, steps) >= 0.3;
  if (steps < kFewestSteps) return "-";
  if (ratio(sequential, steps) >= kMost) return repeats ? "loop" : "sequential";
  if (ratio(sequential + strided, steps) >= kMost) return "stride";
  return repeats ? "repeat" : "random";
}

PatternCounts PatternFinder::step(uint64_t stream, PageRun pages) {
  Stream& known = streams_[mix(stream) % streams_.size()];
  const Stream before = known;
  known = {stream, pages, pages.first - before.last.first};
  if (before.key != stream || before.last.count == 0) return {};
  const bool sequential = pages.first == before.last.end();
  return {.steps = 1,
          .sequential = sequential ? 1U : 0U,
          .strided = !sequential && known.stride == before.stride && known.stride != 0 ? 1U : 0U,
          .repeated = remember(before.last.first, pages.first) ? 1U : 0U};
}

/// Records that `to` followed `from`, and returns whether that was already recorded. A slot holds 16 bits of
/// each page's hash.
bool PatternFinder::remember(PageId from, PageId to) {
  const uint64_t hash = mix(from);
  uint32_t& slot = successors_[hash % successors_.size()];
  const auto entry = static_cast<uint32_t>((hash >> 48 | 1) << 16 | mix(to) >> 48);
  if (slot == entry) return true;
  // Only one conflict in eight replaces the entry, which keeps part of a sequence longer than the table.
  if (slot == 0 || slot >> 16 == entry >> 16 || ++conflicts_ % 8 == 0) slot = entry;
  return false;
}

}  // namespace pagecast
