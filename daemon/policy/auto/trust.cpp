#include "policy/auto/trust.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {
namespace {

// Hints must win three duels in five to keep their trust. From the most, eleven losses in a row end it;
// from the least, 24 wins restore it.
constexpr int kWin = 2;
constexpr int kLoss = -3;
constexpr int kFirstScore = 12;
constexpr int kMostScore = 32;
constexpr int kScoreToTrust = 24;
constexpr int kLeastScore = -24;

}  // namespace

Trust::Record& Trust::find_or_add(SourceId source, uint32_t cache_pages) {
  Record& record = records_[source % records_.size()];
  if (!record.known || record.source != source) {
    record = {.source = source, .score = kFirstScore, .known = true, .trusted = true};
    record.claims.top_up_to(cache_pages / 16);
  }
  return record;
}

void Trust::open_duel(SourceId source, uint32_t hints_choice, uint32_t models_choice, Time now,
                      Time patience) {
  Side& one = side_of(hints_choice);
  Side& other = side_of(models_choice);
  const auto is_open = [now](const Side& side) { return side.page != 0 && now < side.deadline; };
  if (&one == &other || is_open(one) || is_open(other)) return;
  one = {hints_choice, models_choice, now + patience, source, true};
  other = {models_choice, hints_choice, now + patience, source, false};
}

std::optional<SourceId> Trust::on_access(uint32_t page, bool hit, Time now) {
  if (side_of(page).page != page) return {};
  const Side side = std::exchange(side_of(page), {});
  // A duel whose other side was given up could only end one way.
  if (side_of(side.rival).page != side.rival || side_of(side.rival).rival != page) return {};
  side_of(side.rival) = {};
  Record& record = records_[side.source % records_.size()];
  if (record.source != side.source) return {};
  if (!side.hints_choice && !hit && (record.trusted || now > side.deadline)) return {};
  record.score = std::clamp(record.score + (side.hints_choice ? kLoss : kWin), kLeastScore, kMostScore);
  if (record.score >= kScoreToTrust) record.trusted = true;
  if (record.score < 0 && std::exchange(record.trusted, false)) return side.source;
  return {};
}

}  // namespace pagecast
