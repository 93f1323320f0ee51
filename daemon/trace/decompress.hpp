#pragma once

#include "trace/input.hpp"

namespace pagecast {

/// The unpacked bytes if `input` starts as gzip or zstd does, and otherwise `input` itself.
/// Damaged or cut-off data throws Error when it is reached.
Input decompress(Input input);

}  // namespace pagecast
