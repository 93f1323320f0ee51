#include "capture/systemd_units.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "common/error.hpp"

namespace pagecast {
namespace {

template <typename Visit>
void for_each_cgroup(const std::filesystem::path& parent, const Visit& visit) {
  // Cgroups come and go during the walk.
  std::error_code gone;
  for (std::filesystem::directory_iterator entry(parent, gone), end; entry != end; entry.increment(gone)) {
    if (!entry->is_directory(gone)) continue;
    visit(entry->path());
    for_each_cgroup(entry->path(), visit);
  }
}

template <size_t Count>
bool has_suffix(const std::string& unit, const std::array<const char*, Count>& suffixes) {
  return std::ranges::any_of(suffixes, [&](const char* suffix) { return unit.ends_with(suffix); });
}

}  // namespace

void check_unit_name(const std::string& unit) {
  if (unit.empty() || unit.find('/') != std::string::npos)
    throw UsageError('"' + unit + "\" is not the name of a unit, such as postgresql.service");
  if (has_suffix(unit, std::array{".target", ".timer", ".path", ".device", ".automount"}))
    throw UsageError(unit + " has no processes of its own: name a service, a scope or a slice");
}

bool is_cgroup_of_unit(const std::string& cgroup, const std::string& unit) {
  // Backslashes are part of units' names.
  const auto matches = [&](const std::string& pattern) {
    return fnmatch(pattern.c_str(), cgroup.c_str(), FNM_NOESCAPE) == 0;
  };
  if (has_suffix(unit, std::array{".service", ".scope", ".slice", ".socket", ".mount", ".swap"}))
    return matches(unit);
  return matches(unit + ".service") || matches(unit + "@*.service") || (unit.ends_with('*') && matches(unit));
}

std::vector<std::string> list_cgroups() {
  std::vector<std::string> found;
  const auto visit = [&](const std::filesystem::path& cgroup) { found.push_back(cgroup); };
  const std::filesystem::path mount = "/sys/fs/cgroup";
  if (std::filesystem::exists(mount / "cgroup.controllers")) {
    for_each_cgroup(mount, visit);
  } else {
    for_each_cgroup(mount / "unified", visit);
    for_each_cgroup(mount / "memory", visit);
  }
  return found;
}

}  // namespace pagecast
