#pragma once

#include <span>
#include <string>
#include <vector>

#include "advisor/first_pass/trickle.hpp"
#include "common/page.hpp"

namespace pagecast::advisor {

/// Returns what the paths of sibling files have in common: their folder, and their name without its numbers.
std::string family_of(const std::string& path);

/// Decides when scattered misses in some sibling files justify reading the rest of a region. This is ski
/// rental: the misses so far are the rent, and the time to read the region is the price. It sees only how
/// many pages of each region are resident.
class Fill {
 public:
  struct Region {
    size_t file = 0;
    PageRun pages;
    std::optional<uint64_t> resident;  ///< at the latest count
    uint64_t offered = 0;              ///< from its start
    double visits = 0;                 ///< separate occasions on which it was missed
    double reads = 0;                  ///< that those took
    double share = 0;                  ///< of all misses, as estimated
    Nanos spell_since = 0;
    Nanos missed_at = 0;

    bool is_done() const { return offered == pages.count || resident == pages.count; }
  };

  enum class Pace : uint8_t {
    trickle,  ///< only while it delays nobody
    hurry,    ///< as fast as the device allows
  };

  struct Offer {
    Region* region;
    Pace pace;
  };

  /// A region is offered in parts of this many pages, and has at least one.
  static constexpr uint64_t kPart = 512;

  /// Files are numbered from 0. Adding one invalidates pointers to regions. Returns false if it has too many.
  bool add_file(uint64_t pages);
  std::span<Region> regions_of(size_t file);

  /// Takes a count. Any growth is put down to misses if `has_missed`. Returns the growth.
  uint64_t on_count(Region& region, uint64_t resident, bool has_missed, Nanos now);
  /// Takes misses of which only the file is known.
  void on_misses(size_t file, double reads, Nanos now);
  /// Forgets the region's misses, which have turned out to be a scan's.
  void dismiss(Region& region);

  /// Whether the misses go on.
  bool is_missing(Nanos now) const;
  /// Returns the likeliest region that is worth reading. Without prices it offers only a trickle.
  std::optional<Offer> best(const std::optional<FillPrices>& prices, Nanos now);
  /// Returns the region's next part, and marks it as offered.
  static PageRun take(Region& region);

 private:
  void add_evidence(Region& region, double visits, double reads);
  void on_miss_at(Nanos now);
  bool has_neighbour_just_missed(const Region& region, Nanos now) const;
  bool has_enough_evidence() const;
  void estimate_shares();

  std::vector<Region> regions_;
  std::vector<size_t> first_regions_ = {0};  // of each file, and one more
  double visits_ = 0;
  double reads_ = 0;
  size_t visited_regions_ = 0;
  double estimated_at_ = -1;  // visits
  Nanos waited_ = 0;          // at most, and in wall time
  Nanos missed_at_ = 0;
  Nanos time_to_pass_ = 0;  // for one thread that strides through a region
  bool is_crowded_ = false;
  bool is_hurrying_ = false;
  Nanos miss_ = kSlowestMiss;
};

}  // namespace pagecast::advisor
