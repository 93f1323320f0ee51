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

/// Returns the directories of the machine's cgroups, in the hierarchies where units have theirs.
std::vector<std::string> list_cgroups();

}  // namespace pagecast
