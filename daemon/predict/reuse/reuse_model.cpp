// In each span of age a page comes back at a steady rate, whose logarithm is a sum of one weight from
// each feature. That is Poisson regression: an example pushes a span's rate down for the time that it
// has waited there, and up if it comes back there. So pages that never return count as well, and an
// example can be dropped at any time without bias.

#include "predict/reuse/reuse_model.hpp"

#include <cassert>

#include "base/bytes.hpp"
#include "common/preload_line.hpp"
#include "predict/math/vectors.hpp"

namespace pagecast {
namespace {

/// Until there is evidence, each span has the same chance. As spans grow longer, that makes the model
/// start out as LRU, and then hold on to old pages if young ones prove useless.
constexpr float kFirstLogHazard = -2;
/// New pages far into a scan start out unlikely to return. So even the first scan that the model sees
/// replaces its own pages, and not the hot set.
constexpr float kLongScanLogHazard = -4;
constexpr float kLearningRate = 0.085F;
/// AdaGrad would otherwise slow to a halt.
constexpr float kForgetting = 2e-5F;
constexpr float kMostHitsPerAge = 1.5F;
constexpr int kLogOfLeastDensity = -20;

/// All of the first accesses are examples, and then a falling share, down to a twelfth.
constexpr double kEagerAccesses = 50'000;
constexpr double kLeastSampled = 1.0 / 12;
/// A new example replaces the one in its slot, so sampling is also kept low enough for this many
/// cachefuls of life.
constexpr double kExampleLife = 8;
constexpr uint64_t kAccessesPerTurn = 16;

/// What becomes of a page that is held over some spans, starting from each span.
struct Stretch {
  Vector16 hits;
  Vector16 time;
  Vector16 stay;

  /// This one, which is `Spans` long, followed by `next`.
  template <int Spans>
  Stretch then(const Stretch& next) const {
    return {hits + stay * simd::from<Spans>(next.hits), time + stay * simd::from<Spans>(next.time),
            stay * simd::from<Spans>(next.stay)};
  }

  simd::LogRatio rate() const { return {hits, time}; }
};

}  // namespace

float hits_of(HitDensity hit_density) {
  return start_of_step(hit_density + 1, 3) / (1 << -kLogOfLeastDensity);
}

bool ReuseModel::suits(uint32_t cache_pages) const {
  return cache_pages <= cache_pages_ + cache_pages_ / 2 && cache_pages >= cache_pages_ / 2;
}

void ReuseModel::save(ByteWriter& out) const {
  assert(cache_pages_ > 0);
  std::vector<float> values;
  values.reserve(2 * kFeatureRows * kVectorWidth);
  for (size_t row = 0; row < kFeatureRows; ++row) {
    for (int element = 0; element < kVectorWidth; ++element)
      values.insert(values.end(), {weights_[row][element], squares_[row][element]});
  }
  out.put(kFeatureVersion);
  out.put(cache_pages_);
  out.put_list(values);
}

void ReuseModel::load(ByteReader& in) {
  assert(cache_pages_ > 0);
  const auto version = in.get<uint32_t>();
  const auto saved_pages = in.get<uint32_t>();
  // Weights that do not suit are read all the same, since another model's may follow.
  const std::vector<float> values = in.get_list<float>();
  if ((version != 1 && version != kFeatureVersion) || !suits(saved_pages)) return;
  ByteReader::require(values.size() == 2 * (version == 1 ? kSharedRows : kFeatureRows) * kVectorWidth &&
                          std::ranges::all_of(values, [](float value) { return std::abs(value) < 1e12F; }),
                      "its weights are out of range");
  for (size_t row = 0; row < kFeatureRows; ++row) {
    const std::optional<size_t> saved_row = version == 1 ? row_in_version_1(row) : row;
    weights_[row] = row == kLongScanRow ? kLongScanLogHazard : 0;
    squares_[row] = 0;
    for (int element = 0; saved_row && element < kVectorWidth; ++element) {
      const size_t i = 2 * (*saved_row * kVectorWidth + element);
      weights_[row][element] = values[i];
      squares_[row][element] = std::abs(values[i + 1]);
    }
  }
}

void ReuseModel::fit(uint32_t cache_pages) {
  cache_pages = std::max(cache_pages, 1U);
  if (suits(cache_pages)) return;
  cache_pages_ = cache_pages;
  ages_ = Ages(cache_pages);
  cachefuls_ = ages_.widths() / static_cast<float>(cache_pages);
  extractor_.resize(cache_pages);
  weights_ = LazyArray<Vector16>(kFeatureRows);
  squares_ = LazyArray<Vector16>(kFeatureRows);
  weights_[kLongScanRow] = kLongScanLogHazard;
  tags_ = LazyArray<uint32_t>(std::clamp<size_t>(std::bit_ceil(size_t{16} * cache_pages), 1 << 12, 1 << 15));
  examples_ = LazyArray<Example>(tags_.size());
  // The hand goes round about once for each cacheful.
  hand_steps_ = std::clamp<size_t>(kAccessesPerTurn * tags_.size() / cache_pages, 1, 4 * kAccessesPerTurn);
  hand_ = observed_ = 0;
}

Vector16 ReuseModel::hazards(const Features& features) const {
  assert(cache_pages_ > 0);
  // Two sums, since each addition must wait for the one before.
  Vector16 even = kFirstLogHazard;
  Vector16 odd = 0;
#pragma GCC unroll 16
  for (size_t i = 0; i < features.size(); ++i) (i % 2 == 0 ? even : odd) += weights_[features[i]];
  return simd::rough_exp(simd::clamp(even + odd, -14, 1.25F));
}

void ReuseModel::train(size_t slot, bool returned) {
  vectorised([&] {
    Example& example = examples_[slot];
    const Tick age = now() - example.start;
    // Even a return at the very next access has had some time to happen in.
    const Vector16 exposure = ages_.passed(static_cast<float>(age) + (returned ? 0.5F : 0)) -
                              ages_.passed(static_cast<float>(std::exchange(example.trained_age, age)));
    Vector16 error = -simd::min(hazards(example.features) * exposure, 2);
    if (returned && age < ages_.limit()) error += simd::only(ages_.span_of(age));
    const Vector16 square = error * error;
    const Vector16 kept = 1 - kForgetting * exposure;
    const Vector16 step = kLearningRate * error;
    for (const uint16_t feature : example.features) {
      Vector16& squares = squares_[feature];
      squares = squares * kept + square;
      weights_[feature] += step * simd::rough_inverse_root(squares + 1);
    }
  });
}

size_t ReuseModel::slot_of(PageId page) const { return (mix(page / 16) + page % 16) & (tags_.size() - 1); }

void ReuseModel::preload(PageId page) const {
  assert(cache_pages_ > 0);
  for (const uint16_t row : extractor_.preload(page)) preload_line(&weights_[row]);
  preload_line(&tags_[slot_of(page)]);
}

const Features& ReuseModel::observe(const Access& access) {
  assert(cache_pages_ > 0);
  const size_t slot = slot_of(access.page);
  const uint32_t tag = tag_of(access.page);
  if (!access.prefetch && tags_[slot] == tag) {
    train(slot, true);
    tags_[slot] = 0;
  }
  const Features& features =
      access.prefetch ? extractor_.extract_for_prefetch(access) : extractor_.extract(access);
  if (!access.prefetch && observed_++ % kAccessesPerTurn == 0) train_waiting_examples();
  // Prefetches come in few kinds, so fewer examples do.
  if (random_.next() >> 32 < (access.prefetch ? sampling_bar_ / 8 : sampling_bar_))
    sample(slot, tag, features);
  return features;
}

void ReuseModel::sample(size_t slot, uint32_t tag, const Features& features) {
  if (std::exchange(tags_[slot], tag) != 0) train(slot, false);
  examples_[slot] = {features, now(), 0};
}

void ReuseModel::train_waiting_examples() {
  const double share = std::min({std::max(kLeastSampled, kEagerAccesses / static_cast<double>(observed_)),
                                 1.0, static_cast<double>(tags_.size()) / (kExampleLife * cache_pages_)});
  sampling_bar_ = static_cast<uint64_t>(share * 0x1p32);
  for (size_t step = 0; step < hand_steps_; ++step) {
    hand_ = (hand_ + 1) & (tags_.size() - 1);
    const Example& example = examples_[hand_];
    const Tick age = now() - example.start;
    // Training is dear, so it waits until an example has aged by a good share.
    const bool aged = age - example.trained_age > example.trained_age / 3 + cache_pages_ / 4;
    if ((aged ? tags_[hand_] : 0) == 0) continue;
    train(hand_, false);
    if (age >= ages_.limit()) tags_[hand_] = 0;
  }
}

DensityCurve ReuseModel::hit_density(const Features& features) const {
  return vectorised([&] {
    const Vector16 hazard = hazards(features);
    // The mean of e^-(hazard t) over the span, in a form that loses no digits when the hazard is small.
    const Vector16 share_held = 1 / ((1 + 0.5F * hazard) + hazard * hazard * 0.09F);
    const Vector16 hit = hazard * share_held;
    const Stretch one{hit, share_held * cachefuls_, 1 - hit};
    const Stretch two = one.then<1>(one);
    const Stretch four = two.then<2>(two);
    const Stretch eight = four.then<4>(four);
    // Hits for the time held, at the best of these horizons.
    simd::LogRatio best = one.rate();
    best.raise_to(two.rate());
    best.raise_to(four.rate());
    best.raise_to(eight.rate());
    best.raise_to(eight.then<8>(eight).rate());
    // When a working set changes, the model still expects pages that will never come. So the density is
    // capped at about one hit in the time that the page has already waited. The pages of a loop keep at
    // least the density that they started with.
    best.lower_to({kMostHitsPerAge * static_cast<float>(cache_pages_), ages_.starts() + 1e-3F});
    return best.bytes(kLogOfLeastDensity);
  });
}

Time ReuseModel::wait(const Features& features, float chance) const {
  const Vector16 hazard = hazards(features);
  const float needed = -std::log1p(-chance);
  float left = needed;
  for (int span = 0; span < kVectorWidth; ++span) {
    if (left < hazard[span])
      return static_cast<Time>(ages_.starts()[span] + ages_.widths()[span] * left / hazard[span]);
    left -= hazard[span];
  }
  // As if the rate so far went on.
  return static_cast<Time>(static_cast<float>(ages_.limit()) * needed / std::max(needed - left, 1e-4F));
}

}  // namespace pagecast
