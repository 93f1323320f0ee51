#include "advisor/first_pass/appetite.hpp"

#include <algorithm>
#include <functional>

#include "common/advisor/constants.hpp"

namespace pagecast::advisor {
namespace {

/// By so many, the kinds that are wanted must outnumber the others for a new kind to be presumed wanted.
constexpr float kKindsToPresume = 2;

}  // namespace

Appetite::Kind Appetite::kind_of(std::string_view name) {
  constexpr size_t kLongestSuffix = 8;
  constexpr Kind kKinds = 4096;
  const size_t dot = name.rfind('.');
  const std::string_view suffix = dot == std::string_view::npos ? "" : name.substr(dot);
  if (suffix.size() > kLongestSuffix || suffix.find_first_not_of(".0123456789") == std::string_view::npos)
    return 0;
  return static_cast<Kind>(std::hash<std::string_view>()(suffix) % kKinds);
}

bool Appetite::wants(Kind kind, Leaning Record::*what) const {
  const auto known = kinds_.find(kind);
  if (known != kinds_.end() && known->second.*what) return *(known->second.*what) > 0;
  return (usual_.*what).value_or(0) >= kKindsToPresume;
}

bool Appetite::needs_witness(Kind kind) {
  constexpr uint32_t kFirstWitnesses = 3;
  constexpr uint32_t kOneInUnwanted = 8;
  constexpr uint64_t kOneInWanted = 256;
  const uint32_t met = kinds_[kind].met++;
  // It would not be fetched, so its witness delays nobody.
  if (!wants_name(kind)) return met < kFirstWitnesses || met % kOneInUnwanted == 0;
  ++since_surprise_;
  if (until_witness_-- > 0) return false;
  until_witness_ = std::clamp<uint64_t>(since_surprise_ / 3, kOneInUnwanted, kOneInWanted);
  return true;
}

/// Returns whether the kind was thought wanted, and is not.
bool Appetite::lean(Kind kind, Leaning Record::*what, bool yes) {
  const bool was_wanted = wants(kind, what);
  Leaning& leaning = kinds_[kind].*what;
  // A kind that is passed over shows that the program chooses by name.
  const auto vote = [&] { return !leaning ? 0.0F : *leaning > 0 ? 1.0F : -2.0F; };
  const float before = vote();
  leaning = 0.75F * leaning.value_or(0) + (yes ? 1.0F : -1.0F);
  usual_.*what = (usual_.*what).value_or(0) + vote() - before;
  return was_wanted && !yes;
}

void Appetite::learn(Kind kind, const Testimony& testimony) {
  bool is_surprise = testimony.was_looked_up && lean(kind, &Record::name, *testimony.was_looked_up);
  if (testimony.pages_read && testimony.pages > 0) {
    const uint64_t read = *testimony.pages_read;
    is_surprise |= lean(kind, &Record::content, read > 0);
    if (read > 0 && read < testimony.pages) {
      head_ = stops_at_head_ ? (head_ + read + 1) / 2 : read;
      stops_at_head_ = true;
    } else if (read > head_) {
      head_ = read;
      stops_at_head_ = false;
    }
  }
  if (is_surprise) since_surprise_ = until_witness_ = 0;
}

uint64_t Appetite::pages_of(uint64_t file_pages) const {
  return std::min(file_pages, stops_at_head_ ? head_ : std::max(8 * head_, kLongestFetch));
}

bool Appetite::needs_large_witness(uint64_t file_pages) {
  constexpr uint64_t kOneIn = 16;
  return !stops_at_head_ && pages_of(file_pages) < file_pages && large_files_++ % kOneIn == 0;
}

}  // namespace pagecast::advisor
