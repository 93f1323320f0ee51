#include "replay/accesses.hpp"

#include "base/page_map.hpp"

namespace pagecast {

/// A bit for each page, by groups of 64.
struct AccessReader::Seen : PageMap<uint64_t> {};

AccessReader::AccessReader(TraceReader& trace, uint32_t page_shift, bool reads_only, PredictionColumn* column)
    : trace_(trace),
      page_shift_(page_shift),
      reads_only_(reads_only),
      column_(column),
      seen_(std::make_unique<Seen>()) {}

AccessReader::~AccessReader() = default;

bool AccessReader::read(std::vector<Step>& steps, size_t wanted) {
  const size_t before = steps.size();
  while (!ended_ && steps.size() < wanted) {
    if (next_ == batch_.size()) {
      next_ = 0;
      ended_ = !trace_.read(batch_);
    } else {
      expand(batch_[next_++], steps);
    }
  }
  counts_.accesses += steps.size() - before;
  count_unique(steps.data() + before, steps.data() + steps.size());
  return !ended_;
}

void AccessReader::expand(const Request& request, std::vector<Step>& steps) {
  counts_.lost_events += request.lost;
  if (request.lost > 0) return;
  if (column_ != nullptr) column_->first_access.push_back(column_->values.size());
  if (request.write && reads_only_) return;
  ++counts_.requests;
  counts_.writes += request.write ? 1 : 0;
  const PageRun pages = request.page_ids(page_shift_);
  const auto count = static_cast<uint32_t>(pages.count);
  for (uint32_t place = 0; place < count; ++place)
    steps.push_back({pages.first + place, place, count & INT32_MAX, request.write});
  if (column_ != nullptr) column_->values.insert(column_->values.end(), count, request.prediction);
}

void AccessReader::count_unique(const Step* begin, const Step* end) {
  constexpr ptrdiff_t kWarmAhead = 16;
  for (const Step* step = begin; step != end; ++step) {
    if (end - step > kWarmAhead) seen_->prefetch(step[kWarmAhead].page / 64);
    uint64_t& group = (*seen_)[step->page / 64];
    counts_.unique_pages += ~group >> step->page % 64 & 1;
    group |= uint64_t{1} << step->page % 64;
  }
}

}  // namespace pagecast
