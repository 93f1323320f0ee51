#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "scout/counts.hpp"

namespace pagecast {

/// Returns words such as "fill 200 MiB (about 61% used)" for each predictor that has fetched anything.
std::string describe_scouting(const ScoutCounts& counts);

/// Returns an object with `fetched_bytes` and `used_bytes` for each predictor.
nlohmann::ordered_json scouting_json(const ScoutCounts& counts);
/// Undoes that. What is missing is 0.
ScoutCounts scouting_from_json(const nlohmann::json& object);

}  // namespace pagecast
