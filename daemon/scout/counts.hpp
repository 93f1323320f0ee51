#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace pagecast {

/// The predictors that a scout runs.
enum class Forecast : uint8_t { fill, scan, tree, profile };

inline constexpr std::array<std::string_view, 4> kForecastNames = {"fill", "scan", "tree", "profile"};

/// What scouts have read from devices, in bytes.
struct ScoutCounts {
  struct Part {
    uint64_t fetched = 0;
    uint64_t used = 0;  ///< an estimate, from a sample that was left cold

    friend bool operator==(const Part&, const Part&) = default;
  };

  std::array<Part, kForecastNames.size()> parts{};

  Part& operator[](Forecast forecast) { return parts[static_cast<size_t>(forecast)]; }
  const Part& operator[](Forecast forecast) const { return parts[static_cast<size_t>(forecast)]; }

  /// Replaces an earlier report of one scout, which is part of this, with a later one.
  void update(const ScoutCounts& earlier, const ScoutCounts& later) {
    for (size_t i = 0; i < parts.size(); ++i) {
      parts[i].fetched += later.parts[i].fetched - earlier.parts[i].fetched;
      parts[i].used += later.parts[i].used - earlier.parts[i].used;
    }
  }

  friend bool operator==(const ScoutCounts&, const ScoutCounts&) = default;
};

}  // namespace pagecast
