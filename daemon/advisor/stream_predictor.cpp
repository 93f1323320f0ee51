#include "advisor/stream_predictor.hpp"

#include <algorithm>

#include "common/advisor/constants.hpp"
#include "predict/streams/stream_model.hpp"

namespace pagecast::advisor {
namespace {

static_assert(static_cast<int>(Basis::history) == static_cast<int>(StreamKind::history));

size_t history_for(uint64_t memory_bytes) {
  const double requests =
      static_cast<double>(memory_bytes) * kHistoryShare / RequestHistory::kBytesPerRequest;
  return kShortestHistory + static_cast<size_t>(std::min(requests, double{1 << 30}));
}

class StreamPredictor final : public Predictor {
 public:
  StreamPredictor(uint64_t memory_bytes, const RecentPages& recent)
      : model_(history_for(memory_bytes), StreamKinds().set()) {
    view_.patience = kRecentPages / 4;
    view_.whole_requests = true;
    view_.least_chance_to_follow = kLeastChanceToFollow;
    view_.would_hit = [&recent](PageId page) { return recent.contains(page); };
  }

  void on_read(const Read& read, const Terms& terms, std::vector<Offer>& offers) override {
    view_.now = terms.clock;
    view_.reach = terms.lead;
    view_.plain_hit = terms.was_resident;
    view_.least_chance = terms.least_chance;
    view_.page_cost = terms.page_cost;
    std::copy_n(terms.trust.begin(), kStreamKinds, view_.trust.begin());
    forecasts_.clear();
    model_.observe(read.pages, read.thread, view_, forecasts_);
    for (const StreamModel::Forecast& each : forecasts_)
      offers.push_back({each.pages, each.chance, each.distance, static_cast<Basis>(each.kind)});
  }

  void recall(std::span<const PageRun> order) override { model_.recall(order); }
  bool overflows() const override { return model_.overflows(); }

 private:
  StreamModel model_;
  StreamModel::CacheView view_;
  std::vector<StreamModel::Forecast> forecasts_;
};

}  // namespace

std::unique_ptr<Predictor> make_stream_predictor(uint64_t memory_bytes, const RecentPages& recent) {
  return std::make_unique<StreamPredictor>(memory_bytes, recent);
}

}  // namespace pagecast::advisor
