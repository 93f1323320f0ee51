#pragma once

#include <vector>

#include "base/frame_list.hpp"
#include "predict/reuse/reuse_model.hpp"

namespace pagecast {

/// Orders frames by the hit density that a reuse model gives them at their present age. Among equals, the
/// frame that reached that density first is lowest. Frames whose hint is being followed are ordered apart.
class DensityOrder {
 public:
  /// `model` must outlive this.
  explicit DensityOrder(const ReuseModel& model) : model_(model) {}

  void resize(uint32_t capacity);

  /// Records an access or a prefetch with these features. Requires that the frame is not in the order.
  void restart_age(FrameId frame, const Features& features, const Access& access);
  void insert(FrameId frame);
  void erase(FrameId frame);
  /// Moves a frame that is in the order among the hinted frames, or back.
  void set_hinted(FrameId frame, bool hinted);
  /// Gives the frame the highest density, until its age is next looked at.
  void set_aside(FrameId frame);
  /// Updates the densities of a few frames. Call it after each access.
  void advance_ages();

  /// Returns the lowest unhinted frame, or kNoFrame. It rates the first few candidates again, which may
  /// reorder them.
  FrameId choose_unhinted();
  FrameId lowest_hinted() const { return lowest(buckets_[1]); }

  bool contains(FrameId frame) const { return entries_[frame].present; }
  HitDensity hit_density(FrameId frame) const { return entries_[frame].hit_density; }
  Tick age(FrameId frame) const { return model_.now() - entries_[frame].last; }
  void preload(FrameId frame) const;
  /// Returns a frame that is likely to be the lowest but one, or kNoFrame.
  FrameId preload_lowest() const;

 private:
  struct Entry {
    DensityCurve curve{};
    Tick last = 0;
    HitDensity hit_density = 0;
    bool present = false;
    bool hinted = false;
    uint8_t computed_span = 0;  ///< the span of age in which the curve was last worked out
  };

  struct Buckets {
    std::array<FrameList, 256> lists;  ///< by hit density
    std::array<uint64_t, 4> occupied{};
  };

  /// The pages of one request often have the same features.
  struct Memo {
    Features features{};
    DensityCurve curve{};
    Tick at = 0;
  };

  static FrameId lowest(const Buckets& buckets);
  HitDensity density_now(FrameId frame);
  void link(FrameId frame, HitDensity hit_density);
  void update_density(FrameId frame);
  void recompute_curve(FrameId frame);

  const ReuseModel& model_;
  std::vector<Entry> entries_;
  std::vector<Tick> changes_;  // when each frame next enters a span of age
  std::vector<Features> features_;
  FrameLinks links_;
  std::array<Buckets, 2> buckets_;
  std::array<Memo, 9> memos_;  // for prefetches, by their chance, and last for accesses
  uint32_t capacity_ = 0;
  FrameId ageing_hand_ = 0;
  FrameId recomputing_hand_ = 0;
};

}  // namespace pagecast
