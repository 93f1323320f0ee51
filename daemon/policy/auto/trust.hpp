#pragma once

#include <optional>
#include <vector>

#include "policy/allowance.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// Decides whose hints are followed. Where a source's hints and the cache's own model would evict
/// different pages, those two fight a duel, and the side whose choice is needed first loses. A page that
/// the hints would have kept wins for them only if it comes in time to be of use.
class Trust {
 public:
  /// What is known of one source.
  struct Record {
    SourceId source = 0;
    int score = 0;
    bool known = false;
    bool trusted = false;
    Allowance claims;  ///< other sources' pages that its hints may push out
  };

  /// Returns the source's record. A new source starts with a little trust, and may displace another's record.
  Record& find_or_add(SourceId source, uint32_t cache_pages);

  /// The pages are given by their tags. It does nothing if too many duels are open; one that is older
  /// than `patience` makes way.
  void open_duel(SourceId source, uint32_t hints_choice, uint32_t models_choice, Time now, Time patience);
  /// Settles the page's duel. Returns a source that has thereby lost trust.
  std::optional<SourceId> on_access(uint32_t page, bool hit, Time now);

 private:
  struct Side {
    uint32_t page = 0;  ///< 0 if vacant
    uint32_t rival = 0;
    Time deadline = 0;
    SourceId source = 0;
    bool hints_choice = false;
  };

  Side& side_of(uint32_t page) { return sides_[page / 2 % sides_.size()]; }

  std::vector<Record> records_ = std::vector<Record>(1024);
  std::vector<Side> sides_ = std::vector<Side>(4096);
};

}  // namespace pagecast
