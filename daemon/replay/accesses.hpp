#pragma once

#include <memory>
#include <vector>

#include "trace/access.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// One access of a trace, in a compact form.
struct Step {
  PageId page = 0;
  uint32_t place = 0;  ///< pages before this one in its request
  uint32_t request_pages : 30 = 1;
  uint32_t write : 1 = 0;
  uint32_t ends_mid_page : 1 = 0;  ///< its request stops short of the end of its last page

  Access access() const {
    return {.page = page, .place = place, .request_pages = request_pages, .write = write != 0};
  }
};

/// Totals over the part of a trace that is replayed.
struct TraceCounts {
  uint64_t requests = 0;
  uint64_t accesses = 0;
  uint64_t unique_pages = 0;
  uint64_t writes = 0;       ///< requests that write
  uint64_t lost_events = 0;  ///< that the recording says it missed
};

/// A trace's own predictions.
struct PredictionColumn {
  std::vector<uint64_t> values;        ///< for each access, as Request::prediction
  std::vector<uint64_t> first_access;  ///< for each request, the index of its first access
};

/// Turns a trace's requests into one access for each page, in rising order, and counts them. Single-threaded.
class AccessReader {
 public:
  /// `column`, if given, collects the predictions. It and `trace` must outlive this.
  AccessReader(TraceReader& trace, uint32_t page_shift, bool reads_only, PredictionColumn* column = nullptr);
  ~AccessReader();

  /// Appends the accesses of whole requests until `steps` has `wanted` or more. Returns false if the trace
  /// ended first; what was left has then been appended. Throws what the trace's reader throws.
  bool read(std::vector<Step>& steps, size_t wanted);

  const TraceCounts& counts() const { return counts_; }
  /// The bytes that this reader holds, or will when its tables next grow.
  uint64_t memory() const;
  /// The share of the trace that has been read, from 0 to 1.
  double progress() const { return trace_.progress(); }

 private:
  struct Seen;

  void expand(std::vector<Step>& steps, size_t wanted);
  void count_unique(const Step* begin, const Step* end);

  TraceReader& trace_;
  uint32_t page_shift_;
  bool reads_only_;
  PredictionColumn* column_;
  std::unique_ptr<Seen> seen_;
  std::vector<Request> batch_;
  size_t next_ = 0;
  bool ended_ = false;
  TraceCounts counts_;
};

}  // namespace pagecast
