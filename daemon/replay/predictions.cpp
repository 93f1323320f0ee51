#include "replay/predictions.hpp"

#include <algorithm>

#include "base/page_map.hpp"
#include "base/random.hpp"
#include "common/error.hpp"
#include "replay/model_predictions.hpp"

namespace pagecast {
namespace {

using Bits = std::vector<bool>;
using Kind = PredictionSource::Kind;
using Times = std::span<const Time>;

/// addNoise: each time is, with chance τ, drawn from w + 1 values around the true one.
std::vector<Time> add_noise(Times truth, const PredictionSource& source, Random random) {
  std::vector<Time> times(truth.begin(), truth.end());
  for (size_t i = 0; i < times.size(); ++i) {
    if (!random.chance(source.tau)) continue;
    const Time lowest = std::max<Time>(i + 2, times[i] - std::min(times[i], source.width / 2));
    times[i] = lowest + random.below(source.width + 1);
  }
  return times;
}

/// The true order, turned round.
std::vector<Time> invert(Times truth) {
  std::vector<Time> times(truth.size());
  std::ranges::transform(truth, times.begin(), [&](Time time) { return 2 * (truth.size() + 1) - time; });
  return times;
}

/// From requests, in which a trace counts, to accesses. No prediction means never.
std::vector<Time> times_of_column(const Future& future) {
  const auto& [values, first_access] = future.column;
  const size_t n = future.steps.size();
  std::vector<Time> times(n, n + 1);
  for (size_t i = 0; i < n; ++i) {
    if (values[i] >= Request::kNoPrediction) continue;
    const uint64_t request = std::max<uint64_t>(values[i], 1) - 1;
    const uint64_t start =
        request < first_access.size() ? first_access[request] : n + (request - first_access.size());
    times[i] = start + future.steps[i].place + 1;
  }
  return times;
}

/// Which accesses are the last before their page is evicted by the rule "furthest `times` first".
Bits discards_under(const Future& future, Times times, uint32_t cache_pages) {
  Bits bits(future.steps.size());
  NullBackend backend;
  const auto capacity = static_cast<uint32_t>(std::min<uint64_t>(cache_pages, bits.size()));
  Engine engine(make_policy({"blind-oracle", "none"}), backend, capacity);
  std::vector<size_t> last_access(capacity, SIZE_MAX);
  for (size_t i = 0; i < bits.size(); ++i) {
    const Engine::Outcome outcome = engine.access({.page = future.steps[i].page, .hint = {times[i]}});
    const size_t before = std::exchange(last_access[outcome.frame], i);
    if (!outcome.hit && before != SIZE_MAX) bits[before] = true;
  }
  return bits;
}

/// The k-phases: each is as long as it can be with k distinct pages.
class Phases {
 public:
  Phases(const Future& future, uint32_t cache_pages) : truth_(future.next_use) {
    // An access is its page's first in the phase unless an earlier one in the phase points at it.
    std::vector<size_t> pointed_from(truth_.size() + 2);
    uint32_t distinct = cache_pages;
    for (size_t i = 0; i < truth_.size(); ++i) {
      const bool is_new = starts_.empty() || pointed_from[i + 1] < starts_.back();
      if (is_new && distinct == cache_pages) {
        starts_.push_back(i + 1);
        distinct = 0;
      }
      distinct += is_new ? 1 : 0;
      pointed_from[truth_[i]] = i + 1;
    }
    starts_.insert(starts_.end(), 2, truth_.size() + 1);
  }

  /// Set where `times` puts the next use beyond the next phase.
  Bits bits_under(Times times) const {
    return select([&](size_t i, size_t phase) { return times[i] >= starts_[phase + 2]; });
  }

  /// Only a page's last access in a phase counts towards the error, and nothing in the last phase.
  Bits counted() const {
    return select([&](size_t i, size_t phase) {
      return truth_[i] >= starts_[phase + 1] && phase + 3 < starts_.size();
    });
  }

 private:
  template <typename Test>
  Bits select(Test test) const {
    Bits bits(truth_.size());
    for (size_t i = 0, phase = 0; i < bits.size(); ++i) {
      if (i + 1 == starts_[phase + 1]) ++phase;
      bits[i] = test(i, phase);
    }
    return bits;
  }

  Times truth_;
  std::vector<Time> starts_;
};

void count_errors(const Bits& given, const Bits& truth, const Bits& counted, PredictionErrors& errors) {
  errors.eta0 = errors.eta0.value_or(0);
  errors.eta1 = errors.eta1.value_or(0);
  for (size_t i = 0; i < given.size(); ++i) {
    if (given[i] != truth[i] && (counted.empty() || counted[i])) ++*(given[i] ? errors.eta1 : errors.eta0);
  }
}

}  // namespace

Future::Future(std::vector<Step> all, PredictionColumn given)
    : steps(std::move(all)), next_use(steps.size()), column(std::move(given)) {
  PageMap<Time> upcoming;
  for (size_t i = steps.size(); i-- > 0;) {
    if (i >= 16) upcoming.prefetch(steps[i - 16].page);
    next_use[i] = std::exchange(upcoming.try_emplace(steps[i].page, steps.size() + 1).first->second, i + 1);
  }
}

Predictions::Predictions(const Future& future, const PredictionSource& source, RequiredPredictions required,
                         uint32_t cache_pages, uint64_t seed) {
  const std::vector<uint64_t>& column = future.column.values;
  const bool column_of_bits = source.kind == Kind::trace && std::ranges::all_of(column, [](uint64_t value) {
                                return value <= 1 || value == Request::kNoPrediction;
                              });
  const bool gives_bits = column_of_bits || source.kind == Kind::flip;
  if (required.optional) (gives_bits ? required.discard : required.next_use) = true;
  if (gives_bits && required.next_use)
    throw UsageError("it takes next-use times, and --predictions " + source.name() + " gives bits");

  const Random random(seed);
  if (source.kind == Kind::noisy) own_times_ = add_noise(future.next_use, source, random);
  if (source.kind == Kind::inverted) own_times_ = invert(future.next_use);
  ModelPredictions learned;
  if (source.kind == Kind::model) {
    learned = predict_by_model(future.steps, cache_pages);
    own_times_ = std::move(learned.next_use);
  }
  if (source.kind == Kind::trace && !gives_bits) own_times_ = times_of_column(future);
  const Times times = own_times_.empty() ? future.next_use : own_times_;
  if (required.next_use) {
    next_use_ = times;
    errors_.e = 0;
    for (size_t i = 0; i < times.size(); ++i) {
      *errors_.e += static_cast<double>(std::max(times[i], future.next_use[i]) -
                                        std::min(times[i], future.next_use[i]));
    }
  }

  // Bits follow from times in the way that the true bits follow from the true times.
  const auto predict_bits = [&](const auto& bits_under, const Bits& counted, const Bits& of_model) {
    const Bits truth = bits_under(Times(future.next_use));
    Bits bits = source.kind == Kind::model ? of_model : truth;
    if (source.kind == Kind::inverted) bits.flip();
    if (source.kind == Kind::noisy || (source.kind == Kind::trace && !gives_bits)) bits = bits_under(times);
    Random flips = random;
    for (size_t i = 0; gives_bits && i < bits.size(); ++i) {
      bits[i] = column_of_bits ? column[i] == 1 : truth[i] != flips.chance(truth[i] ? source.q0 : source.q1);
    }
    count_errors(bits, truth, counted, errors_);
    return bits;
  };
  if (required.discard)
    discard_ = predict_bits([&](Times each) { return discards_under(future, each, cache_pages); }, {},
                            learned.discard);
  if (required.phase) {
    const Phases phases(future, cache_pages);
    phase_ = predict_bits([&](Times each) { return phases.bits_under(each); }, phases.counted(),
                          learned.not_next_phase);
  }
}

}  // namespace pagecast
