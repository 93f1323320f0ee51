#pragma once

#include <filesystem>
#include <string>

namespace pagecast {

/// Finds one of pagecast's libraries: beside the program in a build, and in the library folder once
/// installed. Throws Error if it is in neither place.
std::filesystem::path find_own_library(const std::string& name);

}  // namespace pagecast
