#pragma once

#include "policy/auto/density_order.hpp"
#include "policy/auto/trust.hpp"
#include "policy/hint_order.hpp"

namespace pagecast {

/// Who used a frame's page last. The page is known by its tag.
struct Occupant {
  uint32_t page = 0;
  SourceId source = 0;
};

/// Lets the hints of trusted sources overrule the reuse model, and keeps testing those of all sources.
class HintJudge {
 public:
  /// Both must outlive this.
  HintJudge(DensityOrder& order, const std::vector<Occupant>& occupants)
      : order_(order), occupants_(occupants) {}

  void resize(uint32_t capacity);
  /// Call it before anything else is done about the access.
  void on_access(const Access& access);
  /// Call it before the frame's age restarts.
  void on_hit(FrameId frame, const Access& access);
  /// Replaces the frame's hint; an empty one withdraws it. Requires that the frame is in the order.
  void on_hint(FrameId frame, const Hint& hint, SourceId source);
  FrameId choose_victim(Time now);
  bool follows(FrameId frame) const { return followed_.kind(frame) != Kind::unhinted; }

 private:
  using Kind = HintOrder::Kind;

  /// The latest hint for a frame, followed or not.
  struct Claim {
    Time next_use = 0;
    SourceId source = 0;
    Kind kind = Kind::unhinted;

    bool unwanted() const { return kind == Kind::discard || kind == Kind::not_next_phase; }
  };

  int64_t distance_to_beat(FrameId frame) const;
  FrameId choice_of_hints(FrameId unhinted, Time now);
  void test_unfollowed(FrameId victim, Time now);
  void duel(SourceId source, uint32_t hints_choice, uint32_t models_choice, Time now);

  DensityOrder& order_;
  const std::vector<Occupant>& occupants_;
  HintOrder followed_;
  std::vector<Claim> claims_;
  Trust trust_;
  Occupant spared_;  // the latest victim that an unfollowed hint would have kept, and whose hint that was
  Random random_{2};
  uint32_t capacity_ = 0;
};

}  // namespace pagecast
