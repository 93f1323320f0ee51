#pragma once

#include <vector>

#include "base/frame_list.hpp"
#include "predict/reuse/reuse_model.hpp"

namespace pagecast {

/// Frames by what a reuse model thinks that they are worth at their present age, and among equals in the
/// order in which they got that worth. Frames that a hint speaks for stand on a shelf of their own.
class DensityOrder {
 public:
  /// `model` must outlive this.
  explicit DensityOrder(const ReuseModel& model) : model_(model) {}

  void resize(uint32_t capacity);

  /// Starts the frame's age anew. It must not be in the order.
  void restart_age(FrameId frame, const Features& features, const Access& access);
  void insert(FrameId frame);
  void erase(FrameId frame);
  void shelve(FrameId frame, bool hinted);
  /// Puts the frame last, until its worth is next looked at.
  void set_aside(FrameId frame);
  /// Call after each access.
  void let_time_pass();

  /// kNoFrame if there is none.
  FrameId lowest_unhinted();
  FrameId lowest_hinted() const { return lowest(shelves_[1]); }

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
    uint8_t judged = 0;  ///< the span of age in which the curve was last worked out
  };

  struct Shelf {
    std::array<FrameList, 256> lists;  ///< by worth
    std::array<uint64_t, 4> occupied{};
  };

  /// The pages of one request often have the same features.
  struct Memo {
    Features features{};
    DensityCurve curve{};
    Tick at = 0;
  };

  static FrameId lowest(const Shelf& shelf);
  HitDensity density_now(FrameId frame);
  void file(FrameId frame, HitDensity hit_density);
  void refile(FrameId frame);
  void judge_again(FrameId frame);

  const ReuseModel& model_;
  std::vector<Entry> entries_;
  std::vector<Tick> changes_;  // when each frame next enters a span of age
  std::vector<Features> features_;
  FrameLinks links_;
  std::array<Shelf, 2> shelves_;
  std::array<Memo, 9> memos_;  // for prefetches, by their chance, and last for accesses
  uint32_t capacity_ = 0;
  FrameId ageing_hand_ = 0;
  FrameId judging_hand_ = 0;
};

}  // namespace pagecast
