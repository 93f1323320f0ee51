#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "common/hash.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// Puts back in order the requests of a forward scan that arrive slightly out of it, as those of several
/// threads or of a queue of asynchronous reads do. It follows one scan for each source.
class ScanSorter {
 public:
  /// Returns the request as it is, unless it belongs to such a scan. Then it returns all the pages by which
  /// the scan's front has advanced, or nothing for a request behind the front.
  std::optional<PageRun> sort(PageRun request, SourceId source) {
    Scan& scan = scans_[scale_hash(mix(source), scans_.size())];
    const uint64_t slack = kSlack * request.count;
    if (request.first - scan.front + slack > 2 * slack) {
      scan = {.front = request.end()};
      return request;
    }
    const PageId front = scan.front;
    const bool late = request.end() < front;
    scan.front = std::max(front, request.end());
    scan.span += scan.front - front;
    // Small reads within the last page are not new pages.
    scan.read += request.end() == front ? 0 : request.count;
    scan.late += late ? request.count : 0;
    if (scan.span + scan.read > kMemory * request.count)
      scan = {scan.front, scan.span / 2, scan.read / 2, scan.late / 2};
    if (!scan.is_out_of_order(slack)) return request;
    return scan.front > front ? std::optional(PageRun{front, scan.front - front}) : std::nullopt;
  }

 private:
  /// How far from the front a request may be, and how far back the counts go, in requests.
  static constexpr uint64_t kSlack = 16;
  static constexpr uint64_t kMemory = 512;

  struct Scan {
    PageId front = 0;
    // In pages: how far the front has moved, what was read, and what of that lay behind the front.
    uint64_t span = 0;
    uint64_t read = 0;
    uint64_t late = 0;

    /// A stride reads too few of the pages that it passes, and a hot spot too many.
    bool is_out_of_order(uint64_t slack) const {
      return span >= 2 * slack && 32 * late >= read && 4 * read >= 3 * span && 4 * read <= 5 * span;
    }
  };

  std::array<Scan, 8> scans_{};
};

}  // namespace pagecast
