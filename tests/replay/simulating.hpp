#pragma once

#include <gmock/gmock.h>

#include <utility>

#include "base/random.hpp"
#include "replay/simulation.hpp"

namespace pagecast::test {

class ListedTrace final : public TraceReader {
 public:
  explicit ListedTrace(std::vector<Request> requests) : requests_(std::move(requests)) {
    for (const Request& request : requests_)
      info_.volumes.resize(std::max<size_t>(info_.volumes.size(), request.volume + 1));
  }

  bool read(std::vector<Request>& batch) override { return !(batch = std::exchange(requests_, {})).empty(); }
  const TraceInfo& info() const override { return info_; }
  double progress() const override { return 0; }

 private:
  std::vector<Request> requests_;
  TraceInfo info_{.predicted = true};
};

inline std::vector<Request> requests_for(const std::vector<PageId>& pages,
                                         const std::vector<uint64_t>& predictions = {}) {
  std::vector<Request> requests(pages.size());
  for (size_t i = 0; i < pages.size(); ++i) {
    requests[i] = {.offset = pages[i],
                   .length = 1,
                   .prediction = predictions.empty() ? Request::kNoPrediction : predictions[i],
                   .by_page = true};
  }
  return requests;
}

inline std::vector<Request> random_requests(size_t count, PageId pages, uint64_t seed) {
  Random random(seed);
  std::vector<PageId> ids(count);
  for (PageId& id : ids) id = random.below(1 + random.below(pages));
  return requests_for(ids);
}

inline std::vector<RunResult> simulate_all(const std::vector<Request>& requests,
                                           const SimulationOptions& options) {
  ListedTrace trace(requests);
  return simulate(trace, options).runs;
}

inline RunResult simulate_one(const std::vector<Request>& requests, uint32_t cache_pages,
                              const std::string& evict, const std::string& predictions = "",
                              uint64_t seed = 1) {
  SimulationOptions options{.sizes = {{cache_pages}}, .evict = {evict}, .seed = seed};
  if (!predictions.empty()) options.predictions = parse_prediction_sources(predictions);
  return simulate_all(requests, options).at(0);
}

}  // namespace pagecast::test
