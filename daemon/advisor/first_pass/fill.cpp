#include "advisor/first_pass/fill.hpp"

#include <algorithm>
#include <bit>
#include <cctype>
#include <cmath>
#include <utility>

namespace pagecast::advisor {

std::string family_of(const std::string& path) {
  std::string name = path.substr(0, path.rfind('/') + 1);
  for (const char letter : std::string_view(path).substr(name.size())) {
    const bool is_digit = std::isdigit(static_cast<unsigned char>(letter)) != 0;
    if (!is_digit || !name.ends_with('#')) name += is_digit ? '#' : letter;
  }
  // Only the later segments of a table have a number at the end.
  if (name.ends_with(".#")) name.resize(name.size() - 2);
  return name;
}

bool Fill::add_file(uint64_t pages) {
  constexpr uint64_t kRegionsInAFile = 512;
  constexpr size_t kMostRegions = 16384;
  if (regions_.size() >= kMostRegions) return false;
  const uint64_t size = std::max(std::bit_ceil(pages / kRegionsInAFile), kPart);
  for (uint64_t first = 0; first < pages; first += size)
    regions_.push_back({first_regions_.size() - 1, {first, std::min(size, pages - first)}});
  first_regions_.push_back(regions_.size());
  estimated_at_ = -1;
  return true;
}

std::span<Fill::Region> Fill::regions_of(size_t file) {
  return {regions_.data() + first_regions_[file], regions_.data() + first_regions_[file + 1]};
}

void Fill::add_evidence(Region& region, double visits, double reads) {
  visited_regions_ -= region.visits > 0 ? 1 : 0;
  region.visits += visits;
  region.reads += reads;
  visited_regions_ += region.visits > 0 ? 1 : 0;
  visits_ += visits;
  reads_ += reads;
}

void Fill::on_miss_at(Nanos now) {
  if (is_missing(now)) waited_ += now - missed_at_;
  missed_at_ = now;
}

bool Fill::has_neighbour_just_missed(const Region& region, Nanos now) const {
  constexpr size_t kReach = 2;
  const auto index = static_cast<size_t>(&region - regions_.data());
  const size_t first = index - std::min(index, kReach);
  return std::ranges::any_of(
      std::span(regions_).subspan(first, std::min(index + kReach + 1, regions_.size()) - first),
      [&](const Region& other) { return other.missed_at != 0 && now - other.missed_at < kSlowestMiss; });
}

uint64_t Fill::on_count(Region& region, uint64_t resident, bool has_missed, Nanos now) {
  const uint64_t growth = resident - std::min(resident, region.resident.value_or(resident));
  region.resident = resident;
  if (growth == 0 || !has_missed) return growth;
  // So many pages at once are one read with its readahead, or one run of reads.
  const bool is_dense = growth >= kLongestFetch / 2;
  const auto pages = static_cast<double>(growth);
  const double reads = is_dense ? std::ceil(pages / kLongestFetch) : pages;
  // A stride misses all through a region, and goes on to the next. So a spell of misses is one visit until it
  // has lasted, and the first is none if the reader came from next door.
  const bool starts_spell = region.missed_at == 0 || now - region.missed_at > kSlowestMiss;
  if (starts_spell) region.spell_since = now;
  const bool has_lasted = now - region.spell_since > std::max({kSlowestMiss, time_to_pass_, waited_ / 4});
  const bool is_arrival = starts_spell && (region.missed_at != 0 || !has_neighbour_just_missed(region, now));
  add_evidence(region, !has_lasted ? (is_arrival ? 1 : 0) : is_dense ? 1 : pages, reads);
  region.missed_at = now;
  on_miss_at(now);
  return growth;
}

void Fill::on_misses(size_t file, double reads, Nanos now) {
  const std::span<Region> regions = regions_of(file);
  const auto left = std::ranges::count_if(regions, [](const Region& region) { return !region.is_done(); });
  for (Region& region : regions) {
    if (!region.is_done())
      add_evidence(region, reads / static_cast<double>(left), reads / static_cast<double>(left));
  }
  on_miss_at(now);
}

void Fill::dismiss(Region& region) { add_evidence(region, -region.visits, -region.reads); }

bool Fill::is_missing(Nanos now) const {
  return missed_at_ != 0 && now - missed_at_ < std::max(50 * kMillisecond, 16 * miss_);
}

/// The start of a scan shows as a few dozen visits to two or three regions.
bool Fill::has_enough_evidence() const {
  constexpr size_t kRegions = 8;
  return visits_ >= 128 ||
         (visits_ >= 16 && visited_regions_ >= std::min(kRegions, (regions_.size() + 1) / 2));
}

/// A Polya tree. Each range passes its share on to its halves by their visits, with some more that go by
/// size, so a few visits say little about where the next will be, and many say much.
void Fill::estimate_shares() {
  constexpr double kVisitsBySize = 16;
  std::vector<double> visits(1);
  std::vector<double> pages(1);
  for (const Region& region : regions_) {
    visits.push_back(visits.back() + region.visits);
    pages.push_back(pages.back() + static_cast<double>(region.pages.count));
  }
  const auto divide = [&](const auto& again, size_t first, size_t end, double share) -> void {
    if (end - first == 1) return void(regions_[first].share = share);
    const size_t middle = (first + end) / 2;
    const double by_size = (pages[middle] - pages[first]) / (pages[end] - pages[first]);
    const double left = (visits[middle] - visits[first] + kVisitsBySize * by_size) /
                        (visits[end] - visits[first] + kVisitsBySize);
    again(again, first, middle, share * left);
    again(again, middle, end, share * (1 - left));
  };
  divide(divide, 0, regions_.size(), 1);
  estimated_at_ = visits_;
}

std::optional<Fill::Offer> Fill::best(const std::optional<FillPrices>& prices, Nanos now) {
  if (prices) {
    miss_ = prices->miss;
    const bool is_first = std::exchange(time_to_pass_, 2 * static_cast<Nanos>(kLongestFetch) * miss_) == 0;
    // No spell has lasted after all.
    if (is_first && time_to_pass_ > waited_ / 2) {
      for (Region& region : regions_) add_evidence(region, std::min(1 - region.visits, 0.0), 0);
    }
  }
  if (regions_.empty() || !is_missing(now) || !has_enough_evidence()) {
    is_hurrying_ = false;
    return {};
  }
  if (std::abs(visits_ - estimated_at_) > visits_ / 32) estimate_shares();
  Region* likeliest = nullptr;
  double density = 0;
  for (Region& region : regions_) {
    const double own = region.share / static_cast<double>(region.pages.count);
    if (region.is_done() || !region.resident || own <= density * (1 + 1e-6)) continue;
    likeliest = &region;
    density = own;
  }
  // In the time that filling takes for a page. Threads that wait together pay once, and a long run says no
  // more than a short one.
  const double reads = std::min(reads_, kLongestFetch * visits_);
  const auto waited = static_cast<double>(waited_);
  const auto miss = static_cast<double>(miss_);
  // Where several threads wait long they may already fill the device, and a piece displaces a few of their
  // reads.
  constexpr double kDisplacedReads = 6;
  is_crowded_ |= prices && miss_ > kDelayWhenAlone && reads_ * miss > (prices->is_wide ? 8 : 3) * waited;
  const double least_price = is_crowded_ ? kDisplacedReads * waited / reads_ / kLongestFetch : 0;
  const double rent =
      prices ? std::min(waited, reads * miss) / std::max(prices->page, least_price) : reads * kLongestFetch;
  is_hurrying_ = prices && rent * density >= prices->rent_to_hurry(is_crowded_, is_hurrying_);
  if (is_hurrying_) return Offer{likeliest, Pace::hurry};
  if (rent * density < kRentToTrickle || is_crowded_ || (prices && !prices->has_room)) return {};
  return Offer{likeliest, Pace::trickle};
}

PageRun Fill::take(Region& region) {
  const PageRun part{region.pages.first + region.offered,
                     std::min(kPart, region.pages.count - region.offered)};
  region.offered += part.count;
  return part;
}

}  // namespace pagecast::advisor
