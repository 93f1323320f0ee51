#pragma once

#include <string>
#include <vector>

/// Finds systemd's units by their cgroups, which bear their names.
namespace pagecast {

/// Throws UsageError unless the text can be the name of a unit that has processes, or a pattern of names.
void check_unit_name(const std::string& unit);

/// Whether a cgroup's own name is that of the unit, which may be a shell pattern. A name without a suffix,
/// such as `postgresql`, means the service of that name and all its instances.
bool is_cgroup_of_unit(const std::string& cgroup, const std::string& unit);

/// Returns, for each of the units, the directories of its cgroups. There are none unless it is running.
std::vector<std::vector<std::string>> find_unit_cgroups(const std::vector<std::string>& units);

}  // namespace pagecast
