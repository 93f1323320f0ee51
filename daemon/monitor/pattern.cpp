#include "monitor/pattern.hpp"

#include <algorithm>
#include <utility>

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

uint64_t PatternFinder::LooseScan::step(PageRun pages, bool in_order) {
  constexpr uint64_t kMostRequestsAway = 128;
  // So many times the furthest distance must have been read.
  constexpr uint64_t kProof = 4;
  const uint64_t away = std::max(pages.first, covered_.end()) - std::min(pages.first, covered_.end());
  if (covered_.count == 0 || away > kMostRequestsAway * pages.count) {
    *this = {};
    covered_ = pages;
    return 0;
  }
  covered_.count += pages.count;
  furthest_ = std::max(furthest_, away);
  uncounted_ += in_order ? 0 : 1;
  return covered_.count > kProof * (furthest_ + pages.count) ? std::exchange(uncounted_, 0) : 0;
}

PatternCounts PatternFinder::step(uint32_t thread, PageRun pages) {
  const FileId file = file_of(pages.first);
  const uint64_t key = uint64_t{thread} << 32 | file;
  Stream& known = streams_[mix(key) % streams_.size()];
  if (known.key != key) known = {key};
  const Stream before = known;
  known.last = pages;
  known.stride = pages.first - before.last.first;
  const bool sequential = pages.first == before.last.end();
  const uint64_t nearly = std::max(known.scan.step(pages, sequential),
                                   file_scans_[file % file_scans_.size()].step(pages, sequential));
  if (before.last.count == 0) return {};
  return {.steps = 1,
          .sequential = nearly + (sequential ? 1 : 0),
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
