#include "scout/report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"

namespace pagecast {

std::string describe_scouting(const ScoutCounts& counts) {
  std::vector<std::string> parts;
  for (size_t i = 0; i < counts.parts.size(); ++i) {
    if (const auto& [fetched, used] = counts.parts[i]; fetched > 0)
      parts.push_back(fmt::format("{} {} (about {:.0f}% used)", kForecastNames[i], format_size(fetched),
                                  100 * ratio(used, fetched)));
  }
  return join(parts, ", ");
}

nlohmann::ordered_json scouting_json(const ScoutCounts& counts) {
  nlohmann::ordered_json object;
  for (size_t i = 0; i < counts.parts.size(); ++i) {
    object[std::string(kForecastNames[i])] = {{"fetched_bytes", counts.parts[i].fetched},
                                              {"used_bytes", counts.parts[i].used}};
  }
  return object;
}

ScoutCounts scouting_from_json(const nlohmann::json& object) {
  ScoutCounts counts;
  for (size_t i = 0; i < counts.parts.size(); ++i) {
    const auto part = object.value(std::string(kForecastNames[i]), nlohmann::json::object());
    counts.parts[i] = {part.value("fetched_bytes", uint64_t{0}), part.value("used_bytes", uint64_t{0})};
  }
  return counts;
}

}  // namespace pagecast
