#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace pagecast {

/// Why pagecast leaves a file alone.
enum class Obstacle : uint8_t { none, gone, denied, leased, no_page_cache, open_drops_cache, no_helper };

struct ObstacleText {
  std::string_view key;
  std::string_view meaning;
};

inline constexpr std::array<ObstacleText, 7> kObstacleTexts = {{
    {"none", ""},
    {"gone", "it is no longer at its path"},
    {"denied", "its reader's rights do not open it"},
    {"leased", "an open could break a lease"},
    {"no_page_cache", "its reads do not come from storage through the kernel's cache"},
    {"open_drops_cache", "its FUSE server discards the kernel's cache at each open"},
    {"no_helper", "no helper can join its reader's cgroups"},
}};

}  // namespace pagecast
