#include "base/installation.hpp"

#include <unistd.h>

#include "common/error.hpp"

namespace pagecast {

std::filesystem::path find_own_library(const std::string& name) {
  const std::filesystem::path folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  for (const std::filesystem::path& place : {folder, folder / PAGECAST_LIBRARIES_FROM_PROGRAM}) {
    if (access((place / name).c_str(), F_OK) == 0) return (place / name).lexically_normal();
  }
  throw Error(name + " is neither in " + folder.string() + " nor in its " PAGECAST_LIBRARIES_FROM_PROGRAM);
}

}  // namespace pagecast
