#pragma once

#include <span>
#include <vector>

#include "replay/accesses.hpp"
#include "trace/access.hpp"

namespace pagecast {

/// The three kinds of prediction (see Hint), each with one entry for each access.
struct ModelPredictions {
  std::vector<Time> next_use;
  std::vector<bool> discard;
  std::vector<bool> not_next_phase;
};

/// What the reuse model of `auto` expects at each access, knowing only the accesses up to it.
ModelPredictions predict_by_model(std::span<const Step> steps, uint32_t cache_pages);

}  // namespace pagecast
