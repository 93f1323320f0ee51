#pragma once

#include "trace/input.hpp"

namespace pagecast {

/// The text as UTF-8, if it is UTF-16 or UTF-32 with or without a byte-order mark. Any other
/// encoding passes unchanged: only names can differ in it. Throws for binary data.
Input decode_text(Input input);

}  // namespace pagecast
