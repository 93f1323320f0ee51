#pragma once

#include <optional>
#include <string>

#include "cache/cache_options.hpp"
#include "capture/target.hpp"
#include "common/clock.hpp"

namespace pagecast {

/// All that `serve` can be told, by flags or by a file.
struct Settings {
  CacheOptions cache;
  std::string socket;
  Target capture;
  std::string log_level = "info";
  std::string metrics;  ///< "ADDRESS:PORT", or empty for none
  std::string state_folder;
  Nanos save_every = 300 * kSecond;
};

}  // namespace pagecast
