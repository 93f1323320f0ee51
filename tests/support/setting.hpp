#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace pagecast::test {

inline constexpr bool kSanitized = PAGECAST_SANITIZED != 0;

/// A number from the environment, by which `./dev soak` makes a test longer.
inline uint64_t setting(const char* name, uint64_t otherwise) {
  const char* value = std::getenv(name);
  return value == nullptr ? otherwise : std::stoull(value);
}

}  // namespace pagecast::test
