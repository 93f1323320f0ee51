// A context that has been seen little says little. So each keeps only a share of the chances, which
// grows with its count and shrinks with its variety (Witten and Bell), and leaves the rest to the next
// shorter one, down to plain frequencies. Each also learns how far its longer contexts are to be trusted
// at all, by how well they have done, as in context-tree weighting (Willems et al., 1995).

#include "predict/counting.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "base/bytes.hpp"
#include "base/random.hpp"
#include "base/units.hpp"
#include "predict/context_table.hpp"

namespace pagecast {
namespace {

using Key = ContextTable::Key;
using Followers = ContextTable::Followers;
/// Shortest first.
using Contexts = absl::InlinedVector<Followers*, kHighestMarkovOrder>;

constexpr Key kEmptyContext = 1;

Key extend(Key context, Symbol symbol) { return mix(mix(context) + symbol); }

class MarkovContext {
 public:
  explicit MarkovContext(uint32_t order) : order_(order) {}

  void advance(const ContextTable& /*table*/, Symbol symbol) {
    std::shift_right(latest_.begin(), latest_.end(), 1);
    latest_[0] = symbol;
    known_ = std::min(known_ + 1, order_);
  }

  Contexts contexts(ContextTable& table) const {
    Contexts found;
    for (Key key = kEmptyContext; found.size() < known_;) {
      key = extend(key, latest_[found.size()]);
      Followers* followers = table.find(key);
      if (followers == nullptr) break;
      found.push_back(followers);
    }
    return found;
  }

  void count(ContextTable& table, Symbol symbol) const {
    Key key = kEmptyContext;
    for (uint32_t length = 0; length < known_; ++length) {
      key = extend(key, latest_[length]);
      table.add(key, symbol);
      // A longer context is worth its memory only where this one has been in doubt.
      if (table.find(key)->ranked.size() == 1) break;
    }
  }

 private:
  std::array<Symbol, kHighestMarkovOrder> latest_{};
  uint32_t known_ = 0;
  uint32_t order_;
};

/// Each phrase starts with the last symbol of the one before, so that there is always a context.
class LzContext {
 public:
  void advance(const ContextTable& table, Symbol symbol) {
    const Followers* followers = table.find(phrase_);
    const auto is_old_branch = [&](const auto& entry) { return entry.symbol == symbol && entry.count > 1; };
    last_ = extend(kEmptyContext, symbol);
    const bool goes_on = followers != nullptr && std::ranges::any_of(followers->ranked, is_old_branch);
    phrase_ = goes_on ? extend(phrase_, symbol) : last_;
  }

  Contexts contexts(ContextTable& table) const {
    Contexts found;
    if (Followers* followers = table.find(last_)) found.push_back(followers);
    if (Followers* followers = phrase_ == last_ ? nullptr : table.find(phrase_)) found.push_back(followers);
    return found;
  }

  void count(ContextTable& table, Symbol symbol) const {
    if (last_ != kEmptyContext) table.add(last_, symbol);
    if (phrase_ != last_) table.add(phrase_, symbol);
  }

 private:
  Key phrase_ = kEmptyContext;
  Key last_ = kEmptyContext;
};

/// The count that stands for all that a context leaves to shorter ones.
uint32_t escape_of(const Followers& followers) { return static_cast<uint32_t>(followers.ranked.size()); }

template <typename Context>
class Counting final : public Learner {
 public:
  Counting(Context start, uint64_t seed, bool frozen)
      : start_(start), context_(start), random_(seed), frozen_(frozen) {}

  void observe(Symbol symbol, bool /*hit*/) override {
    if (!frozen_) count(context_, symbol);
    context_.advance(table_, symbol);
  }

  std::vector<Guess> likeliest(size_t count) override { return likeliest_at(context_, count); }

  std::vector<float> chances(std::span<const Symbol> symbols) override {
    std::vector<float> chances(symbols.size());
    const float rest = share_out(context_, [&](Symbol symbol, float chance) {
      const auto found = std::ranges::find(symbols, symbol);
      if (found != symbols.end()) chances[found - symbols.begin()] += chance;
    });
    for (size_t i = 0; i < symbols.size(); ++i) chances[i] += rest * frequency(symbols[i]);
    return chances;
  }

  std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) override {
    std::vector<Symbol> futures;
    if (frequencies_.total() == 0) return futures;
    futures.reserve(size_t{horizon} * count);
    for (uint32_t future = 0; future < count; ++future) {
      Context context = context_;
      for (uint32_t step = 0; step < horizon; ++step)
        context.advance(table_, futures.emplace_back(count == 1 ? favourite(context) : draw(context)));
    }
    return futures;
  }

  void learn(std::span<const Symbol> sequence, const Lesson& lesson) override {
    Context context = start_;
    for (size_t i = 0; i < sequence.size(); ++i) {
      if (i % 65536 == 0 && !lesson.go_on(ratio(i, sequence.size()), 0)) return;
      count(context, sequence[i]);
      context.advance(table_, sequence[i]);
    }
  }

  void save(ByteWriter& out) const override {
    frequencies_.save(out);
    table_.save(out);
  }

  void load(ByteReader& in) override {
    frequencies_.load(in);
    table_.load(in);
  }

 private:
  void count(const Context& context, Symbol symbol) {
    weigh(context.contexts(table_), symbol);
    frequencies_.add(symbol);
    context.count(table_, symbol);
  }

  /// Bayes' rule between each context and its longer ones, kept from certainty so that it can turn.
  void weigh(const Contexts& contexts, Symbol symbol) const {
    constexpr float kLeastWeight = 0.01F;
    constexpr float kNovelty = 1e-6F;
    if (contexts.size() < 2) return;
    std::array<float, kHighestMarkovOrder> own{};
    float chance = frequency(symbol) + kNovelty;
    for (size_t i = 0; i < contexts.size(); ++i) {
      const Followers& followers = *contexts[i];
      const auto* entry = std::ranges::find(followers.ranked, symbol, &Frequencies::Entry::symbol);
      const auto seen = static_cast<float>(entry == followers.ranked.end() ? 0 : entry->count);
      const auto escape = static_cast<float>(escape_of(followers));
      own[i] = chance =
          std::max((seen + escape * chance) / (static_cast<float>(followers.total) + escape), 1e-20F);
    }
    for (size_t i = contexts.size() - 1; i-- > 0;) {
      float& deeper = contexts[i]->deeper;
      const float from_deeper = deeper * chance;
      chance = from_deeper + (1 - deeper) * own[i];
      deeper = std::clamp(from_deeper / chance, kLeastWeight, 1 - kLeastWeight);
    }
  }

  float frequency(Symbol symbol) const {
    return static_cast<float>(ratio(frequencies_.count(symbol), frequencies_.total()));
  }

  /// Gives each context's chances to `take`, and returns the share that is left to plain frequencies.
  template <typename Take>
  float share_out(const Context& context, Take take, size_t most_each = SIZE_MAX) {
    const Contexts contexts = context.contexts(table_);
    // The chance that the longest context to be trusted is at least this one.
    std::array<float, kHighestMarkovOrder + 1> reached{1};
    for (size_t i = 1; i < contexts.size(); ++i) reached[i] = reached[i - 1] * contexts[i - 1]->deeper;
    float rest = contexts.empty() ? 1 : 0;
    for (size_t i = contexts.size(); i-- > 0;) {
      const Followers& followers = *contexts[i];
      rest += reached[i] - reached[i + 1];
      const float each = rest / static_cast<float>(followers.total + escape_of(followers));
      for (const auto& entry :
           std::span(followers.ranked).first(std::min(most_each, followers.ranked.size())))
        take(entry.symbol, each * static_cast<float>(entry.count));
      rest = each * static_cast<float>(escape_of(followers));
    }
    return rest;
  }

  std::vector<Guess> likeliest_at(const Context& context, size_t count) {
    constexpr size_t kRunnersUp = 3;
    std::vector<Guess> guesses;
    const float rest = share_out(
        context,
        [&](Symbol symbol, float chance) {
          guesses.push_back({symbol, chance});
        },
        count + kRunnersUp);
    const auto& ranked = frequencies_.ranked();
    for (size_t i = 0; i < std::min(count, ranked.size()); ++i) guesses.push_back({ranked[i].symbol, 0});
    keep_likeliest(guesses, SIZE_MAX);
    for (Guess& guess : guesses) guess.chance += rest * frequency(guess.symbol);
    keep_likeliest(guesses, count);
    return guesses;
  }

  /// `likeliest_at` for one symbol, without its sorting.
  Symbol favourite(const Context& context) {
    constexpr size_t kEach = 4;
    absl::InlinedVector<Guess, kEach * kHighestMarkovOrder> guesses;
    const auto add = [&](Symbol symbol, float chance) {
      auto* found = std::ranges::find(guesses, symbol, &Guess::symbol);
      (found == guesses.end() ? guesses.emplace_back(Guess{symbol}) : *found).chance += chance;
    };
    share_out(context, add, kEach);
    if (guesses.empty()) return frequencies_.ranked()[0].symbol;
    return std::ranges::max_element(guesses, {}, &Guess::chance)->symbol;
  }

  Symbol draw(const Context& context) {
    const Contexts contexts = context.contexts(table_);
    size_t trusted = std::min<size_t>(contexts.size(), 1);
    while (trusted < contexts.size() && random_.chance(contexts[trusted - 1]->deeper)) ++trusted;
    while (trusted-- > 0) {
      const Followers& followers = *contexts[trusted];
      uint64_t left = random_.below(followers.total + escape_of(followers));
      if (left >= followers.total) continue;
      for (const auto& entry : followers.ranked) {
        if (left < entry.count) return entry.symbol;
        left -= entry.count;
      }
    }
    return frequencies_.draw(random_);
  }

  Frequencies frequencies_;
  ContextTable table_;
  Context start_;
  Context context_;
  Random random_;
  bool frozen_;
};

}  // namespace

std::unique_ptr<Learner> make_markov(uint32_t order, uint64_t seed, bool frozen) {
  assert(order <= kHighestMarkovOrder);
  return std::make_unique<Counting<MarkovContext>>(MarkovContext(order), seed, frozen);
}

std::unique_ptr<Learner> make_lz(uint64_t seed, bool frozen) {
  return std::make_unique<Counting<LzContext>>(LzContext(), seed, frozen);
}

}  // namespace pagecast
