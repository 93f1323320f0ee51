// The rest of the current request comes first, and then what the stream model expects, likeliest first.
// A page is fetched only if its chance of being used pays for the read and for the victim.

#include <algorithm>
#include <cmath>
#include <optional>
#include <queue>

#include "base/units.hpp"
#include "common/prefetch_room.hpp"
#include "policy/engine.hpp"
#include "policy/hinted_sequence.hpp"
#include "policy/prefetch/prefetchers.hpp"
#include "predict/streams/scan_sorter.hpp"
#include "predict/streams/stream_model.hpp"

namespace pagecast {
namespace {

/// What a read costs, as a share of a miss.
constexpr float kPriceOfAFetch = 0.4F;

class StreamPrefetcher final : public Prefetcher {
 public:
  explicit StreamPrefetcher(StreamKinds kinds) : kinds_(kinds) { allowance_.top_up_to(kFirstAllowance); }

  void on_access(const Access& access) override {
    allowance_.on_access(access.first_use, kLargestAllowance);
    rest_.pages = {access.page + 1, access.request_pages - access.place - 1};
    rest_.due = access.time + 1;
    rest_.source = access.source;
    if (access.place == 0) {
      request_ = {access.page, access.request_pages};
      view_.plain_hit = access.hit && !access.first_use;
    }
  }

  void preload(std::span<const PageId> upcoming) const override {
    if (model_) model_->preload(upcoming);
  }

  void propose(Engine& engine) override {
    if (request_.count > 0) observe(engine);
    rest_.pages.count = std::min<uint64_t>({rest_.pages.count, engine.swaps(), room(engine)});
    if (rest_.pages.count > 0 && engine.offer(rest_) == Engine::Verdict::blocked) return;
    while (!waiting_.empty() && engine.has_swaps()) {
      Waiting next = waiting_.top();
      const bool wanted = is_wanted(next, engine.now());
      const uint64_t before = next.proposal.pages.count;
      const bool blocked = wanted && engine.offer(next.proposal) == Engine::Verdict::blocked;
      if (blocked && next.proposal.pages.count == before) return;
      waiting_.pop();
      if (blocked) waiting_.push(next);
    }
  }

 private:
  struct Waiting {
    Engine::Proposal proposal;
    StreamModel::Ticket ticket;
    uint64_t rank = 0;

    bool operator<(const Waiting& other) const { return rank < other.rank; }
  };

  static constexpr uint32_t kShortestHistory = 1 << 19;
  static constexpr size_t kMostWaiting = 16384;
  static constexpr uint64_t kFirstAllowance = 64;
  static constexpr uint64_t kLargestAllowance = 16384;

  /// Pages ahead that cannot crowd each other out.
  static uint32_t room(const Engine& engine) {
    return std::max(static_cast<uint32_t>(prefetch_room(engine.potential())), 1U);
  }

  bool is_wanted(const Waiting& waiting, Time now) const {
    return now <= waiting.proposal.due + view_.patience && model_->awaits(waiting.ticket);
  }

  /// Leaves at most half the limit.
  void drop_stale(Time now) {
    std::priority_queue<Waiting> kept;
    for (; !waiting_.empty() && kept.size() < kMostWaiting / 2; waiting_.pop()) {
      if (is_wanted(waiting_.top(), now)) kept.push(waiting_.top());
    }
    waiting_ = std::move(kept);
  }

  void observe(Engine& engine) {
    if (!model_) {
      model_.emplace(std::max(engine.potential() / 2, kShortestHistory), kinds_);
      view_.least_chance = view_.least_chance_to_follow = kPriceOfAFetch;
      view_.would_hit = [&engine](PageId page) { return engine.holds_used(page); };
    }
    view_.now = engine.now();
    view_.patience = engine.potential() / 4 + 16;
    view_.reach = std::min(engine.reach(), room(engine));
    view_.whole_requests = engine.reach() > 1 && request_.count <= room(engine);
    forecasts_.clear();
    if (const auto sorted = sorter_.sort(request_, rest_.source))
      model_->observe(*sorted, rest_.source, view_, forecasts_);
    const Time end = engine.now() + rest_.pages.count;
    request_ = {};
    // A guess adds only waste where the source has said what it will read.
    if (const HintedSequence* sequence = engine.find_sequence(rest_.source);
        sequence != nullptr && sequence->strays() == 0)
      return;
    if (waiting_.size() >= kMostWaiting) drop_stale(engine.now());
    for (const StreamModel::Forecast& forecast : forecasts_) {
      if (forecast.pages.count == 1 && engine.find(forecast.pages.first) != kNoFrame) continue;
      const Time due = end + 1 + forecast.distance;
      // In cachefuls of accesses. A wrong guess stays for about one.
      const auto held =
          static_cast<float>(ratio(due - engine.now(), engine.potential())) + 1 - forecast.chance;
      // By sixteenths, so that a stream's pages keep their order.
      const auto grade = static_cast<uint64_t>(forecast.chance * 15.99F);
      waiting_.push({{.pages = forecast.pages,
                      .due = due,
                      .source = rest_.source,
                      .allowance = &allowance_,
                      .chance = forecast.chance,
                      .hit_density = (forecast.chance - kPriceOfAFetch) / held},
                     forecast.ticket,
                     (grade << 56) - due + (uint64_t{1} << 56)});
    }
  }

  StreamKinds kinds_;
  ScanSorter sorter_;
  std::optional<StreamModel> model_;
  StreamModel::CacheView view_;
  PageRun request_;  // until the model has seen it
  Engine::Proposal rest_;
  std::vector<StreamModel::Forecast> forecasts_;
  std::priority_queue<Waiting> waiting_;
  Allowance allowance_;
};

}  // namespace

std::unique_ptr<Prefetcher> make_stream_prefetcher(uint32_t kinds) {
  return std::make_unique<StreamPrefetcher>(kinds);
}

}  // namespace pagecast
