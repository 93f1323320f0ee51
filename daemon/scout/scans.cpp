#include "scout/scans.hpp"

#include <algorithm>

#include "base/process.hpp"

namespace pagecast::scout {
namespace {

using Stage = advisor::WideScan::Stage;

}  // namespace

void Scans::suspect(const LargeFile& file, PageRun pages, Nanos now) {
  constexpr size_t kMostScans = 16;
  constexpr uint64_t kRun = advisor::WideScan::kShortestRun;
  if (scans_.size() == kMostScans || file.count({pages.first, 1}) == 0) return;
  const uint64_t front = file.first_missing(pages.first);
  const auto is_known = [&](const Scan& each) { return each.scan.extent().contains(front - 1); };
  if (front >= kRun && front < file.file()->pages() && std::ranges::none_of(scans_, is_known) &&
      file.count({front - kRun, kRun}) == kRun)
    scans_.push_back({advisor::WideScan(front, now)});
}

void Scans::follow(Scan& scan, const LargeFile& file, Nanos now) {
  if (scan.parts.empty()) return scan.scan.on_reached(file.first_missing(scan.scan.front()), now, *judge_);
  while (!scan.parts.empty() && file.count({scan.parts.front().end() - 1, 1}) > 0) {
    scan.passed += scan.parts.front().count;
    scan.scan.on_reached(scan.parts.front().end(), now, *judge_);
    scan.parts.pop_front();
  }
}

void Scans::step(const LargeFile& file, Device& device, Resources& resources, bool may_fetch, Nanos now) {
  constexpr Nanos kScanPriority = 0;
  judge_ = &device.scans;
  for (Scan& each : scans_) {
    follow(each, file, now);
    if (may_fetch && each.scan.may_gain() && judge_->allows_trial(now)) each.scan.start_trial();
    if (each.scan.stage() < Stage::on_trial) continue;
    const uint64_t lead = resources.longest_lead() / 2;
    for (PageRun part; (part = each.scan.take(file.file()->pages(), lead)).count > 0;) {
      if (resources.on_scan())
        resources.on_scan()(file.file()->facts(), (part.count - file.count(part)) << machine_page_shift());
      std::vector<Extent> extents;
      for (const PageRun& run : file.file()->data_in({part.first, part.count - 1}))
        extents.push_back({file.file(), run});
      device.fetcher.read(kScanPriority, each.errand, std::move(extents));
      each.parts.push_back(part);
      each.offered += part.count;
    }
  }
  for (auto each = scans_.begin(); each != scans_.end();) {
    // Two in one place would fetch the pages that the other leaves out, and so run on without a reader.
    const auto meets = [&](const Scan& earlier) { return earlier.scan.meets(each->scan); };
    const bool is_over = each->scan.has_ended(now) || std::any_of(scans_.begin(), each, meets);
    if (is_over) end(*each);
    each = is_over ? scans_.erase(each) : std::next(each);
  }
}

bool Scans::cover(PageRun pages) const {
  return std::ranges::any_of(scans_, [&](const Scan& each) {
    const PageRun extent = each.scan.extent();
    return each.scan.stage() != Stage::suspected && extent.first < pages.end() && pages.first < extent.end();
  });
}

bool Scans::is_fetching() const {
  return std::ranges::any_of(scans_, [](const Scan& each) { return !each.parts.empty(); });
}

ScoutCounts::Part Scans::counts_of(const Scan& scan) {
  const uint64_t fetched = scan.errand->fetched;
  return {fetched, std::min(fetched, scan.passed)};
}

void Scans::end(const Scan& scan) {
  scan.errand->is_cancelled = true;
  if (scan.scan.stage() == Stage::on_trial) scan.scan.report(*judge_);
  ended_.fetched += counts_of(scan).fetched;
  ended_.used += counts_of(scan).used;
}

void Scans::stop() {
  for (const Scan& each : scans_) end(each);
  scans_.clear();
}

ScoutCounts::Part Scans::counts() const {
  ScoutCounts::Part all = ended_;
  for (const Scan& each : scans_) {
    all.fetched += counts_of(each).fetched;
    all.used += counts_of(each).used;
  }
  return all;
}

}  // namespace pagecast::scout
