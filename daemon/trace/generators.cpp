#include "trace/generators.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <numeric>
#include <unordered_set>
#include <utility>

#include "base/random.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

struct Draw {
  PageId page = 0;
  bool bit = false;
};

/// Called with 0, 1, 2 and so on.
using Source = std::function<Draw(uint64_t index, Random& random)>;
using Options = GeneratorOptions;

void require(bool condition, const char* message) {
  if (!condition) throw UsageError(message);
}

std::vector<PageId> pages_from_one(uint64_t count) {
  std::vector<PageId> pages(count);
  std::iota(pages.begin(), pages.end(), 1);
  return pages;
}

Source local_set(const Options& options) {
  require(options.pages > options.cache_pages, "local-set needs more --pages (N) than --cache-pages (k)");
  std::vector<PageId> local = pages_from_one(options.cache_pages);
  std::unordered_set<PageId> members(local.begin(), local.end());
  return [=](uint64_t index, Random& random) mutable -> Draw {
    if (index < local.size()) return {index + 1};
    PageId& chosen = local[random.below(local.size())];
    if (random.chance(options.epsilon)) return {chosen};
    PageId outside = chosen;
    while (members.contains(outside)) outside = 1 + random.below(options.pages);
    members.erase(std::exchange(chosen, outside));
    members.insert(outside);
    return {outside};
  };
}

/// Rejection from the continuous curve, so it needs no table (Hörmann and Derflinger, 1996).
Source zipf(const Options& options) {
  const double alpha = options.alpha;
  const double rise = 1 - alpha;
  const auto area = [rise](double x) {
    return rise == 0 ? std::log(x) : std::expm1(rise * std::log(x)) / rise;
  };
  const auto inverse = [rise](double y) {
    return std::exp(rise == 0 ? y : std::log1p(std::max(rise * y, -1.0)) / rise);
  };
  const auto pages = static_cast<double>(options.pages);
  const double low = area(1.5) - 1;
  const double high = area(pages + 0.5);
  // A multiplier with no common factor scatters the ranks, so that popular pages are not neighbours.
  auto scatter = static_cast<uint64_t>(0.618 * pages) + 1;
  while (std::gcd(scatter, options.pages) != 1) ++scatter;
  return [=](uint64_t, Random& random) -> Draw {
    while (true) {
      const double y = low + random.fraction() * (high - low);
      const double rank = std::clamp(std::round(inverse(y)), 1.0, pages);
      if (y < area(rank + 0.5) - std::pow(rank, -alpha)) continue;
      return {static_cast<PageId>(__uint128_t{static_cast<uint64_t>(rank) - 1} * scatter % options.pages)};
    }
  };
}

Source uniform(const Options& options) {
  return [=](uint64_t, Random& random) -> Draw { return {random.below(options.pages)}; };
}

Source loop(const Options& options) {
  return [=](uint64_t index, Random&) -> Draw { return {index % options.pages}; };
}

Source scan(const Options& /*options*/) {
  return [](uint64_t index, Random&) -> Draw { return {index}; };
}

Source stride(const Options& options) {
  return [=](uint64_t index, Random&) -> Draw {
    return {static_cast<PageId>(__uint128_t{index} * options.stride % options.pages)};
  };
}

/// Each page has `fanout` successors, each half as likely as the one before; the last takes the rest.
Source markov(const Options& options) {
  return [=, page = PageId{0}](uint64_t, Random& random) mutable -> Draw {
    uint64_t choice = 0;
    while (choice + 1 < options.fanout && random.chance(0.5)) ++choice;
    page = Random(mix(options.seed) + mix(page) + choice).below(options.pages);
    return {page};
  };
}

// The lower bounds of "Paging with Succinct Predictions" (Antoniadis et al., ICML 2023), on k + 1 pages.

/// Theorem 1.7: always the page that a deterministic evictor does not have.
Source adversary(const Options& options) {
  assert(options.opponent);
  return [=, missing = PageId{0}](uint64_t index, Random&) mutable -> Draw {
    const PageId page = index < options.cache_pages ? index + 1 : missing;
    missing = options.opponent(page, options.bit);
    return {page, options.bit};
  };
}

/// Theorem 1.9, first part.
Source random_adversary(const Options& options) {
  return [=](uint64_t, Random& random) -> Draw {
    return {1 + random.below(options.cache_pages + 1), options.bit};
  };
}

/// Theorem 1.9, second part: a phase repeats ever longer prefixes of the page that OPT lacks and a
/// shuffle of the others, and only its last pass predicts 1.
Source block_adversary(const Options& options) {
  const uint64_t k = options.cache_pages;
  require(k >= 2, "block-adversary needs --cache-pages of 2 or more");
  // The last of `order` is the page that OPT lacks.
  return [=, order = pages_from_one(k + 1), block = k, pass = options.repeats - 1, at = uint64_t{0}](
             uint64_t index, Random& random) mutable -> Draw {
    if (index < k) return {order[at++], true};
    if (at == block) {
      at = 0;
      pass = (pass + 1) % options.repeats;
      if (pass == 0 && block++ == k) {
        block = 2;
        std::swap(order.front(), order.back());
        for (uint64_t i = k; i > 1; --i) std::swap(order[i], order[1 + random.below(i)]);
      }
    }
    return {order[at++], block == k && pass + 1 == options.repeats};
  };
}

/// Theorem 1.11: rounds of one of three pages, predicted 1, and then all the others.
Source round_adversary(const Options& options) {
  require(options.cache_pages >= 2, "round-adversary needs --cache-pages of 2 or more");
  return [=](uint64_t index, Random& random) -> Draw {
    const uint64_t place = index % (options.cache_pages - 1);
    return place == 0 ? Draw{1 + random.below(3), true} : Draw{place + 3, false};
  };
}

struct Kind {
  std::string_view name;
  Source (*make)(const Options&);
  bool predicted = false;
};

constexpr std::array<Kind, 11> kKinds = {{{"local-set", local_set},
                                          {"zipf", zipf},
                                          {"uniform", uniform},
                                          {"loop", loop},
                                          {"scan", scan},
                                          {"stride", stride},
                                          {"markov", markov},
                                          {"adversary", adversary, true},
                                          {"random-adversary", random_adversary, true},
                                          {"block-adversary", block_adversary, true},
                                          {"round-adversary", round_adversary, true}}};

class Generator final : public TraceReader {
 public:
  Generator(const Kind& kind, const Options& options)
      : source_(kind.make(options)),
        random_(options.seed),
        length_(options.length),
        info_{.format = std::string(kind.name), .predicted = kind.predicted, .volumes = {""}} {}

  bool read(std::vector<Request>& batch) override {
    for (batch.clear(); made_ < length_ && batch.size() < kBatch; ++made_) {
      const Draw draw = source_(made_, random_);
      batch.push_back({.offset = draw.page,
                       .length = 1,
                       .prediction = info_.predicted ? uint64_t{draw.bit} : Request::kNoPrediction,
                       .by_page = true});
    }
    return !batch.empty();
  }

  const TraceInfo& info() const override { return info_; }
  double progress() const override { return ratio(made_, length_); }

 private:
  Source source_;
  Random random_;
  uint64_t length_;
  uint64_t made_ = 0;
  TraceInfo info_;
};

}  // namespace

std::unique_ptr<TraceReader> generate(const std::string& kind, const GeneratorOptions& options) {
  const auto* found = std::ranges::find(kKinds, kind, &Kind::name);
  if (found == kKinds.end())
    throw UsageError("unknown kind of trace \"" + kind + "\" (choose from " + generator_names() + ')');
  return std::make_unique<Generator>(*found, options);
}

std::string generator_names() { return join_names(kKinds); }

}  // namespace pagecast
