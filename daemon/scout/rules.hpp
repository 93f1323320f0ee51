#pragma once

#include <array>

#include "base/patterns.hpp"
#include "scout/counts.hpp"

namespace pagecast {

/// Where a scout may fetch.
struct ScoutRules {
  Patterns only;  ///< if there are any, all other paths are left alone
  std::array<Patterns, kForecastNames.size()> barred;

  Patterns& barred_for(Forecast forecast) { return barred[static_cast<size_t>(forecast)]; }
  bool allows(Forecast forecast, const std::string& path) const {
    return (only.empty() || matches_any(only, path)) &&
           !matches_any(barred[static_cast<size_t>(forecast)], path);
  }

  friend bool operator==(const ScoutRules&, const ScoutRules&) = default;
};

/// Which profile a scout uses.
struct ProfileChoice {
  std::string folder;  ///< of the store
  std::string name;
  bool replays = true;  ///< false if the program's start has passed
};

}  // namespace pagecast
