// Section 5 of "Online prefetching" (IDEAS NCBR, 2023). Each new question pays for a step or two of
// training on earlier ones, drawn evenly from a sliding window so that each is drawn equally often.

#include "predict/ffm_model.hpp"

#include <algorithm>
#include <cassert>
#include <deque>

#include "base/lists.hpp"
#include "base/page_map.hpp"
#include "base/random.hpp"
#include "predict/counting.hpp"
#include "predict/ffm.hpp"

namespace pagecast {
namespace {

constexpr uint32_t kFeatures = 4093;
constexpr size_t kExamples = 2048;
/// A question about more pages has enough pairs in one step, and a second gains only about 1% in misses.
constexpr size_t kMostPagesForTwoSteps = 32;

/// Finds out when pages are next accessed. A watch is forgotten after `kMost` newer ones.
class Watches {
 public:
  using Ticket = uint64_t;

  Ticket watch(PageId page) {
    if (const auto found = open_.find(page); found != open_.end()) return found->second;
    if (watches_.size() == kMost) {
      if (watches_.front().came == kNotYet) open_.erase(watches_.front().page);
      watches_.pop_front();
      ++first_;
    }
    watches_.push_back({page});
    return open_[page] = first_ + watches_.size() - 1;
  }

  void on_access(PageId page) {
    ++now_;
    if (const auto open = open_.extract(page)) watches_[open.mapped() - first_].came = now_;
  }

  uint64_t came(Ticket ticket) const { return ticket < first_ ? kNotYet : watches_[ticket - first_].came; }

 private:
  static constexpr size_t kMost = 2 * kExamples * OrderModel::kMostPages;
  static constexpr uint64_t kNotYet = UINT64_MAX;

  struct Watch {
    PageId page = 0;
    uint64_t came = kNotYet;
  };

  std::deque<Watch> watches_;
  PageMap<Ticket> open_;
  Ticket first_ = 0;
  uint64_t now_ = 0;
};

class FfmModel final : public OrderModel {
 public:
  FfmModel(uint32_t history, bool deltas, uint64_t seed)
      : machine_(kFeatures, history, seed), latest_(history + 1), random_(~seed), deltas_(deltas) {}

  void observe(PageId page, bool hit) override {
    latest_.pop_back();
    latest_.push_front(page);
    watches_.on_access(page);
    if (successors_) successors_->observe(page, hit);
  }

  Precedence order(std::span<const PageId> pages) override {
    assert(can_order(pages));
    for (int step = 0; step < (pages.size() <= kMostPagesForTwoSteps ? 2 : 1) && !examples_.empty(); ++step)
      train(examples_[random_.below(examples_.size())]);
    if (examples_.size() == kExamples) examples_.pop_front();
    Example& example = examples_.emplace_back();
    for (size_t i = 0; i + 1 < latest_.size(); ++i)
      example.question.history.push_back(feature(latest_[i], latest_[i + 1]));
    example.question.pages.reserve(pages.size());
    example.tickets.reserve(pages.size());
    for (const PageId page : pages) {
      example.question.pages.push_back(feature(page, latest_[0]));
      example.tickets.push_back(watches_.watch(page));
    }
    return machine_.order(example.question);
  }

  /// The machine can only compare pages, so these come from the neighbours and from plain counting.
  std::vector<PageId> suggest(size_t count) override {
    if (!successors_) {
      auto counting = make_markov(1, 0, /*frozen=*/false);
      successors_ = deltas_ ? over_deltas(std::move(counting)) : std::move(counting);
    }
    std::vector<PageId> pages = {latest_[0] + 1};
    for (const Guess& guess : successors_->likeliest(count)) add_once(pages, guess.symbol);
    pages.resize(std::min(pages.size(), count));
    return pages;
  }

 private:
  struct Example {
    Ffm::Question question;
    std::vector<Watches::Ticket> tickets;
  };

  /// Modulo a prime, so that no two pages of a stretch collide, at any stride.
  uint32_t feature(PageId page, PageId origin) const {
    constexpr uint64_t kAwayFromWrapping = uint64_t{1} << 62;
    return static_cast<uint32_t>((deltas_ ? page - origin + kAwayFromWrapping : page) % kFeatures);
  }

  void train(const Example& example) {
    times_.resize(example.tickets.size());
    std::ranges::transform(example.tickets, times_.begin(),
                           [this](auto ticket) { return watches_.came(ticket); });
    machine_.train(example.question, times_);
  }

  Ffm machine_;
  std::deque<PageId> latest_;  // newest first
  Watches watches_;
  std::deque<Example> examples_;
  std::vector<uint64_t> times_;
  std::unique_ptr<Forecaster> successors_;  // only once suggestions are wanted
  Random random_;
  bool deltas_;
};

}  // namespace

std::unique_ptr<OrderModel> make_ffm_model(uint32_t history, bool deltas, uint64_t seed) {
  return std::make_unique<FfmModel>(history, deltas, seed);
}

}  // namespace pagecast
