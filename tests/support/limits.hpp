// Little memory and a slow disk, for the tests that need them.

#pragma once

#include <filesystem>
#include <optional>
#include <system_error>

#include "base/memory_cap.hpp"
#include "support/programs.hpp"

namespace pagecast::test {

inline constexpr const char* kSlowDisk = PAGECAST_BUILD_DIR "/slow_disk";

inline bool has_slow_disk() {
  return std::filesystem::exists(kSlowDisk) && run({kSlowDisk, "32M", "ssd", "true"}).status == 0;
}

/// Returns nothing where this user may not make a memory cgroup.
inline std::optional<MemoryCap> make_cap(uint64_t bytes) try {
  return std::make_optional<MemoryCap>(bytes);
} catch (const std::system_error&) {
  return {};
}

/// Returns the words that put the command after them in the cgroup.
inline std::vector<std::string> inside(const std::string& cgroup) {
  return {"sh", "-c", R"(echo $$ >"$0/cgroup.procs" && exec "$@")", cgroup};
}

inline std::vector<std::string> inside(const MemoryCap& cap) { return inside(cap.path()); }

}  // namespace pagecast::test
