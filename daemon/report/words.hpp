#pragma once

#include <string>

#include "base/units.hpp"

namespace pagecast {

/// Returns a count with the words that fit it, as in "1 file has" and "1,200 files have". Without `several`,
/// that is `one` with an s.
inline std::string counted(uint64_t count, const std::string& one, const std::string& several = "") {
  return format_count(count) + ' ' + (count == 1 ? one : several.empty() ? one + 's' : several);
}

}  // namespace pagecast
