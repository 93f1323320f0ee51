#pragma once

#include <cstdint>

namespace pagecast::shim {

inline constexpr uint64_t kWholeFile = UINT64_MAX;

/// Call after the file has been changed through `fd`. Returns once no client can see the old bytes.
void announce_write(int fd, uint64_t offset, uint64_t length);

}  // namespace pagecast::shim
