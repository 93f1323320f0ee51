#pragma once

#include <memory>

#include "policy/evictor.hpp"

namespace pagecast {

enum class FeatureGroup;

/// Makes the evictor `auto`. It evicts the page to which a reuse model gives the lowest hit density, unless
/// the hints of a trusted source say otherwise. A benchmark can leave one group of features out of the model.
std::unique_ptr<Evictor> make_auto_evictor(FeatureGroup left_out = {});

}  // namespace pagecast
