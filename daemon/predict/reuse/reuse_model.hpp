#pragma once

#include "base/random.hpp"
#include "predict/reuse/feature_extractor.hpp"

namespace pagecast {

class ByteReader;
class ByteWriter;

/// The hits that a page is expected to bring for each cacheful of accesses that it stays, on a log scale. A
/// cacheful is as many accesses as the cache has pages.
using HitDensity = uint8_t;
/// A page's hit density once it has reached each span of age (see Ages).
using DensityCurve = std::array<HitDensity, kVectorWidth>;

/// Converts from the log scale to hits for each cacheful of accesses.
float hits_of(HitDensity hit_density);

/// Learns online how long a page will wait for its next access. Single-threaded, with bounded memory.
///
/// Every function but `fit`, `now` and `ages` requires that `fit` has been called.
class ReuseModel {
 public:
  explicit ReuseModel(FeatureGroup left_out = FeatureGroup::none) : extractor_(left_out) {}

  /// Sizes the model for a cache. If `cache_pages` is under half, or over one and a half times, the size that
  /// it was last built for, the model is built again and forgets all that it has learned.
  void fit(uint32_t cache_pages);

  /// Learns from an access or a prefetch, and returns its features. The next access overwrites the features
  /// of an access, and the next prefetch those of a prefetch.
  const Features& observe(const Access& access);
  /// The hit density at each age of a page whose latest access had these features.
  DensityCurve hit_density(const Features& features) const;
  /// The number of accesses within which such a page returns with that chance. A result beyond
  /// `ages().limit()` is good only for ranking pages.
  Time wait(const Features& features, float chance) const;

  /// Writes the weights, but nothing about particular pages. docs/formats.md gives the layout.
  void save(ByteWriter& out) const;
  /// Reads what `save` wrote. Weights for an unknown version of the features, or for a size at which `fit`
  /// would build the model again, are ignored. Throws Error for damaged input, and then changes nothing.
  void load(ByteReader& in);

  /// The number of accesses observed, modulo 2^32.
  Tick now() const { return extractor_.now(); }
  const Ages& ages() const { return ages_; }
  /// Starts loading into the processor's cache what an access to the page will look at.
  void preload(PageId page) const;

 private:
  /// An access that is being followed until its page comes back.
  struct Example {
    Features features;
    Tick start;
    Tick trained_age;  ///< the age up to which it has been trained on
  };

  bool suits(uint32_t cache_pages) const;
  size_t slot_of(PageId page) const;
  Vector16 hazards(const Features& features) const;
  void train(size_t slot, bool returned);
  void sample(size_t slot, uint32_t tag, const Features& features);
  void train_waiting_examples();

  Ages ages_;
  Vector16 cachefuls_;  // in each span
  FeatureExtractor extractor_;
  LazyArray<Vector16> weights_;
  LazyArray<Vector16> squares_;
  LazyArray<uint32_t> tags_;  // of the examples; 0 if vacant
  LazyArray<Example> examples_;
  size_t hand_ = 0;
  size_t hand_steps_ = 1;
  uint64_t observed_ = 0;
  uint64_t sampling_bar_ = 0;
  uint32_t cache_pages_ = 0;
  Random random_{1};
};

}  // namespace pagecast
