#pragma once

#include "base/random.hpp"
#include "predict/reuse/feature_extractor.hpp"

namespace pagecast {

class ByteReader;
class ByteWriter;

/// What keeping a page is worth, in expected hits for each cacheful of accesses, on a log scale.
using HitDensity = uint8_t;
/// Its worth once it has reached each span of age.
using DensityCurve = std::array<HitDensity, kVectorWidth>;

float hits_of(HitDensity hit_density);

/// Learns online when a page will next be used. Single-threaded, with bounded memory.
class ReuseModel {
 public:
  explicit ReuseModel(FeatureGroup left_out = FeatureGroup::none) : extractor_(left_out) {}

  /// Call before anything else. A large change of size makes it forget everything.
  void fit(uint32_t cache_pages);

  /// Learns from an access or a prefetch, and describes it. That holds until the next of its kind.
  const Features& observe(const Access& access);
  DensityCurve hit_density(const Features& features) const;
  /// The age by which the page has come back with that chance. Beyond the last span it is only a ranking.
  Time wait(const Features& features, float chance) const;

  void save(ByteWriter& out) const;
  /// Does nothing with weights for a cache of quite another size, or for other features.
  void load(ByteReader& in);

  Tick now() const { return extractor_.now(); }
  const Ages& ages() const { return ages_; }
  void preload(PageId page) const;

 private:
  /// An access that is being followed until its page comes back.
  struct Example {
    Features features;
    Tick start;
    Tick credited;  ///< the age up to which it has been trained on
  };

  bool suits(uint32_t cache_pages) const;
  size_t slot_of(PageId page) const;
  Vector16 hazards(const Features& features) const;
  void train(size_t slot, bool returned);
  void sample(size_t slot, uint32_t tag, const Features& features);
  void credit_the_absent();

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
