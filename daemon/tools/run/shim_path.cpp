#include "tools/run/shim_path.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "base/installation.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {
namespace {

/// The loader splits its list at these, and has no way to quote them.
bool can_be_listed(const std::string& path) { return path.find_first_of(" :") == std::string::npos; }

}  // namespace

std::optional<std::string> preloadable_shim_path() {
  namespace fs = std::filesystem;
  std::string shim = find_own_library("libpagecast-preload.so");
  if (can_be_listed(shim)) return shim;
  const std::string home = protocol::environment("HOME");
  // Root's link must be open to the users that its program may become.
  for (const std::string& place :
       {std::string(geteuid() == 0 ? "/run" : ""), protocol::environment(protocol::kRuntimeVariable),
        protocol::environment("XDG_CACHE_HOME"), home.empty() ? home : home + "/.cache"}) {
    if (!place.starts_with('/')) continue;
    mkdir(place.c_str(), 0700);
    std::error_code error;
    const fs::path folder = fs::canonical(place, error);
    if (error || !can_be_listed(folder) || !is_safe_from_other_users(folder, /*trusts_sticky=*/false))
      continue;
    const fs::path link = folder / fmt::format("pagecast-preload-{:x}.so", std::hash<std::string>()(shim));
    fs::create_symlink(shim, link, error);
    if (fs::read_symlink(link, error) == shim) return link.string();
  }
  return {};
}

}  // namespace pagecast
