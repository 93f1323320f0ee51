#pragma once

#include <list>

#include "advisor/first_pass/wide_scan.hpp"
#include "scout/large_file.hpp"
#include "scout/resources.hpp"

namespace pagecast::scout {

/// Finds the scans of one large file, and widens those that gain by it. Pages that were fetched ahead hide
/// the reader's place, so one is left out now and then, and shows when the reader gets there.
class Scans {
 public:
  Scans() = default;
  Scans(Scans&&) = default;
  ~Scans() { stop(); }

  /// Takes a part of the file that has grown fast.
  void suspect(const LargeFile& file, PageRun pages, Nanos now);
  /// Follows the scans, and fetches for them if `may_fetch`.
  void step(const LargeFile& file, Device& device, Resources& resources, bool may_fetch, Nanos now);
  /// Whether a scan accounts for what arrives in these pages.
  bool cover(PageRun pages) const;
  bool is_fetching() const;
  /// Cancels what is under way, and forgets the scans.
  void stop();

  /// In pages.
  ScoutCounts::Part counts() const;

 private:
  struct Scan {
    advisor::WideScan scan;
    std::deque<PageRun> parts;  ///< that the reader has yet to pass, each without its last page
    std::shared_ptr<Errand> errand = std::make_shared<Errand>();
    uint64_t offered = 0;
    uint64_t passed = 0;
  };

  void follow(Scan& scan, const LargeFile& file, Nanos now);
  static ScoutCounts::Part counts_of(const Scan& scan);
  void end(const Scan& scan);

  std::list<Scan> scans_;
  advisor::ScanJudge* judge_ = nullptr;  // its device's, from the first step
  ScoutCounts::Part ended_;
};

}  // namespace pagecast::scout
