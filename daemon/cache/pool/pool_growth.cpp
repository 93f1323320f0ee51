#include "cache/pool/pool_growth.hpp"

#include <cassert>
#include <utility>

#include "cache/statistics.hpp"
#include "common/error.hpp"

namespace pagecast {

PoolGrowth::PoolGrowth(const PoolContext& context, uid_t user, PoolMemory& memory, Engine& engine,
                       PinnedFrames& pins)
    : budget_(context.budget),
      statistics_(context.statistics),
      user_(user),
      memory_(memory),
      engine_(engine),
      pins_(pins) {
  budget_.join(*this);
}

PoolGrowth::~PoolGrowth() {
  budget_.leave(*this);
  while (memory_.chunks() > 0) budget_.give_back(*this, memory_.remove_chunk());
}

void PoolGrowth::make_room(uint64_t frames) {
  while (engine_.free_frames() < frames && !surrendering()) {
    const auto chunk = budget_.take(*this);
    if (!chunk) return;
    const int error = memory_.add_chunk(*chunk);
    if (error != 0 && error != EOPNOTSUPP) {
      statistics_.fall_back("registered_buffers",
                            "registering buffers was refused (" + describe_errno(error) +
                                "): fills cost a little more; raise the limit on locked memory (ulimit -l)");
    }
    engine_.resize(memory_.frames());
  }
}

void PoolGrowth::reserve() {
  assert(budget_.taken_frames() == 0);
  memory_.commit();
  make_room(budget_.frames());
}

bool PoolGrowth::grow_if_requested() {
  if (!std::exchange(growth_requested_, false)) return false;
  make_room(1);
  return true;
}

void PoolGrowth::surrender_chunk() {
  if (!surrendering()) engine_.resize(memory_.frames() - budget_.chunk_frames());
  finish_surrender();
}

void PoolGrowth::finish_surrender() {
  pins_.release_unpinned();
  if (!surrendering()) return;
  for (FrameId frame = engine_.capacity(); frame < memory_.frames(); ++frame) {
    if (engine_.held(frame)) return;
  }
  budget_.give_back(*this, memory_.remove_chunk());
}

}  // namespace pagecast
