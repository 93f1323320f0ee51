#pragma once

#include <optional>
#include <string>

#include "cache/cache_options.hpp"
#include "capture/target.hpp"
#include "common/clock.hpp"

namespace pagecast {

/// Everything that `serve` can be told, by flags or by a configuration file.
struct Settings {
  CacheOptions cache;
  std::string socket;
  Target capture;  ///< whose reads the probes feed to the cache; empty for nobody's
  std::string log_level = "info";
  std::string metrics;       ///< "ADDRESS:PORT", or empty for none
  std::string state_folder;  ///< where the cache's state is saved; empty for nowhere
  Nanos save_every = 300 * kSecond;
};

}  // namespace pagecast
