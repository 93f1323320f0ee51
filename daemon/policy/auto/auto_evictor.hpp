#pragma once

#include <memory>

#include "policy/evictor.hpp"

namespace pagecast {

enum class FeatureGroup;

/// Evicts the page that a reuse model values least, unless the hints of a trusted source say otherwise.
std::unique_ptr<Evictor> make_auto_evictor(FeatureGroup left_out = {});

}  // namespace pagecast
