#include "predict/forecaster.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>
#include <optional>
#include <utility>

namespace pagecast {
namespace {

class OverDeltas final : public Learner {
 public:
  explicit OverDeltas(std::unique_ptr<Learner> inner) : inner_(std::move(inner)) {}

  void observe(Symbol page, bool hit) override {
    if (const auto before = std::exchange(last_, page)) inner_->observe(page - *before, hit);
  }

  std::vector<Guess> likeliest(size_t count) override {
    if (!last_) return {};
    std::vector<Guess> guesses = inner_->likeliest(count);
    for (Guess& guess : guesses) guess.symbol += *last_;
    return guesses;
  }

  std::vector<float> chances(std::span<const Symbol> pages) override {
    std::vector<Symbol> deltas(pages.begin(), pages.end());
    for (Symbol& delta : deltas) delta -= last_.value_or(0);
    return inner_->chances(deltas);
  }

  std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) override {
    if (!last_) return {};
    std::vector<Symbol> futures = inner_->imagine(horizon, count);
    for (size_t i = 0; i < futures.size(); ++i) futures[i] += i % horizon == 0 ? *last_ : futures[i - 1];
    return futures;
  }

  void learn(std::span<const Symbol> pages, const Lesson& lesson) override {
    if (pages.empty()) return;
    std::vector<Symbol> deltas(pages.size());
    std::adjacent_difference(pages.begin(), pages.end(), deltas.begin());
    inner_->learn(std::span(deltas).subspan(1), lesson);
  }

  void save(ByteWriter& out) const override { inner_->save(out); }
  void load(ByteReader& in) override { inner_->load(in); }

 private:
  std::unique_ptr<Learner> inner_;
  std::optional<PageId> last_;
};

class Next final : public Forecaster {
 public:
  void observe(Symbol page, bool /*hit*/) override { next_ = page + 1; }
  std::vector<Guess> likeliest(size_t count) override {
    return std::vector<Guess>(std::min<size_t>(count, 1), {next_, 1});
  }

  std::vector<float> chances(std::span<const Symbol> pages) override {
    std::vector<float> chances(pages.size());
    std::ranges::transform(pages, chances.begin(), [this](PageId page) { return page == next_ ? 1.F : 0.F; });
    return chances;
  }

  std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) override {
    std::vector<Symbol> futures(size_t{horizon} * count);
    for (size_t i = 0; i < futures.size(); ++i) futures[i] = next_ + i % horizon;
    return futures;
  }

 private:
  PageId next_ = 0;
};

class Average final : public Forecaster {
 public:
  explicit Average(std::vector<std::unique_ptr<Forecaster>> parts)
      : parts_(std::move(parts)), share_(1 / static_cast<float>(parts_.size())) {}

  void observe(Symbol symbol, bool hit) override {
    for (const auto& part : parts_) part->observe(symbol, hit);
  }

  std::vector<Guess> likeliest(size_t count) override {
    // The likeliest on average need not be any part's favourite.
    constexpr size_t kRunnersUp = 8;
    std::vector<Guess> guesses;
    for (const auto& part : parts_) {
      for (const Guess& guess : part->likeliest(count + kRunnersUp))
        guesses.push_back({guess.symbol, guess.chance * share_});
    }
    keep_likeliest(guesses, count);
    return guesses;
  }

  std::vector<float> chances(std::span<const Symbol> symbols) override {
    std::vector<float> means(symbols.size());
    for (const auto& part : parts_) {
      const std::vector<float> own = part->chances(symbols);
      for (size_t i = 0; i < means.size(); ++i) means[i] += own[i] * share_;
    }
    return means;
  }

  std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) override {
    if (count == 1) return surest().imagine(horizon, 1);
    std::vector<Symbol> futures;
    for (size_t i = 0; i < parts_.size(); ++i) {
      const auto turns = static_cast<uint32_t>((count + i) / parts_.size());
      if (turns > 0) std::ranges::copy(parts_[i]->imagine(horizon, turns), std::back_inserter(futures));
    }
    // A part with no idea leaves its turns to the others.
    for (size_t i = 0; !futures.empty() && futures.size() < size_t{horizon} * count; ++i)
      futures.push_back(futures[i]);
    return futures;
  }

 private:
  Forecaster& surest() {
    return **std::ranges::max_element(parts_, {}, [](const auto& part) {
      const std::vector<Guess> best = part->likeliest(1);
      return best.empty() ? 0 : best[0].chance;
    });
  }

  std::vector<std::unique_ptr<Forecaster>> parts_;
  float share_;
};

}  // namespace

void keep_likeliest(std::vector<Guess>& guesses, size_t count) {
  std::ranges::stable_sort(guesses, {}, &Guess::symbol);
  size_t kept = 0;
  for (const Guess guess : guesses) {
    if (kept > 0 && guesses[kept - 1].symbol == guess.symbol) {
      guesses[kept - 1].chance += guess.chance;
    } else {
      guesses[kept++] = guess;
    }
  }
  guesses.resize(kept);
  std::ranges::stable_sort(guesses, std::greater(), &Guess::chance);
  guesses.resize(std::min(kept, count));
}

std::unique_ptr<Learner> over_deltas(std::unique_ptr<Learner> inner) {
  return std::make_unique<OverDeltas>(std::move(inner));
}

std::unique_ptr<Forecaster> make_next_forecaster() { return std::make_unique<Next>(); }

std::unique_ptr<Forecaster> make_average(std::vector<std::unique_ptr<Forecaster>> parts) {
  assert(!parts.empty());
  return parts.size() == 1 ? std::move(parts[0]) : std::make_unique<Average>(std::move(parts));
}

}  // namespace pagecast
