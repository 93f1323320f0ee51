#include "replay/accesses.hpp"

#include <algorithm>
#include <bit>
#include <span>

#include "base/page_map.hpp"

namespace pagecast {

/// A bit for each page, by groups of 64: in an array for low ids, and in a map for the rest.
struct AccessReader::Seen {
  static constexpr uint64_t kLowGroups = 1 << 20;

  uint64_t& group(uint64_t number) {
    if (number >= kLowGroups) return high[number];
    low.resize(std::max<size_t>(low.size(), std::bit_ceil(number + 1)));
    return low[number];
  }

  std::vector<uint64_t> low;
  PageMap<uint64_t> high;
};

AccessReader::AccessReader(TraceReader& trace, uint32_t page_shift, bool reads_only, PredictionColumn* column)
    : trace_(trace),
      page_shift_(page_shift),
      reads_only_(reads_only),
      column_(column),
      seen_(std::make_unique<Seen>()) {}

AccessReader::~AccessReader() = default;

uint64_t AccessReader::memory() const {
  // A table that doubles holds three times its size for a moment.
  const size_t words =
      seen_->low.size() + 3 * 2 * seen_->high.capacity() +
      (column_ == nullptr ? 0 : column_->values.capacity() + column_->first_access.capacity());
  return words * sizeof(uint64_t);
}

bool AccessReader::read(std::vector<Step>& steps, size_t wanted) {
  const size_t before = steps.size();
  while (!ended_ && steps.size() < wanted) {
    if (next_ == batch_.size()) {
      next_ = 0;
      ended_ = !trace_.read(batch_);
    } else {
      expand(steps, wanted);
    }
  }
  counts_.accesses += steps.size() - before;
  count_unique(steps.data() + before, steps.data() + steps.size());
  return !ended_;
}

void AccessReader::expand(std::vector<Step>& steps, size_t wanted) {
  // Copies, which the compiler can keep in registers.
  const uint32_t shift = page_shift_;
  const bool reads_only = reads_only_;
  PredictionColumn* column = column_;
  TraceCounts counts = counts_;
  size_t size = steps.size();
  // Most requests are one page, so there is room for that from the start.
  const auto requests = std::span(batch_).subspan(next_);
  steps.resize(size + requests.size());
  Step* out = steps.data();
  size_t done = 0;
  for (; done < requests.size() && size < wanted; ++done) {
    const Request& request = requests[done];
    counts.lost_events += request.lost;
    if (request.lost > 0) continue;
    if (column != nullptr) column->first_access.push_back(column->values.size());
    if (request.write && reads_only) continue;
    ++counts.requests;
    counts.writes += request.write ? 1 : 0;
    const PageRun pages = request.page_ids(shift);
    const auto count = static_cast<uint32_t>(pages.count);
    if (count > 1) {
      steps.resize(std::max(steps.size(), size + count + requests.size() - done));
      out = steps.data();
    }
    const bool ends_mid_page = !request.by_page && (request.offset + request.length) << (64 - shift) != 0;
    for (uint32_t place = 0; place < count; ++place)
      out[size++] = {pages.first + place, place, count % (1U << 30), request.write, ends_mid_page};
    if (column != nullptr) column->values.insert(column->values.end(), count, request.prediction);
  }
  steps.resize(size);
  counts_ = counts;
  next_ += done;
}

void AccessReader::count_unique(const Step* begin, const Step* end) {
  constexpr ptrdiff_t kPreloadAhead = 16;
  std::span<uint64_t> low = seen_->low;
  uint64_t unique = 0;
  for (const Step* step = begin; step != end; ++step) {
    const PageId page = step->page;
    uint64_t* group = nullptr;
    if (page / 64 < low.size()) {
      group = &low[page / 64];
    } else {
      if (end - step > kPreloadAhead) seen_->high.prefetch(step[kPreloadAhead].page / 64);
      group = &seen_->group(page / 64);
      low = seen_->low;
    }
    unique += ~*group >> page % 64 & 1;
    *group |= uint64_t{1} << page % 64;
  }
  counts_.unique_pages += unique;
}

}  // namespace pagecast
