#pragma once

#include "trace/input.hpp"

namespace pagecast {

/// Returns an Input that converts the text to UTF-8 if it is UTF-16, or UTF-32 with a byte-order mark. Text
/// in any other encoding passes unchanged, since only names can differ in it. Throws Error for binary data,
/// with `advice` at the end of its message.
Input decode_text(Input input, const std::string& advice);

}  // namespace pagecast
