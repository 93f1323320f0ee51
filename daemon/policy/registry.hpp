#pragma once

#include <optional>
#include <string>

#include "policy/engine.hpp"

namespace pagecast {

/// A policy as users name it.
struct PolicySpec {
  std::string evict = "auto";
  std::string prefetch = "auto";  ///< one name, or several joined by '+'
  std::optional<uint32_t> swaps;  ///< by default, what suits the prefetchers
};

/// Throws UsageError, with the valid names, for one that it does not know.
Policy make_policy(const PolicySpec& spec);

/// Comma-separated, for help texts.
std::string evictor_names();
std::string prefetcher_names();

}  // namespace pagecast
