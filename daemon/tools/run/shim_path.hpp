#pragma once

#include <optional>
#include <string>

namespace pagecast {

/// Returns a path of the shim that can stand in LD_PRELOAD, and that no other user can ever take over, since
/// a process may keep the variable for good. Returns nothing if there is no such place, and throws if there
/// is no shim.
std::optional<std::string> preloadable_shim_path();

}  // namespace pagecast
