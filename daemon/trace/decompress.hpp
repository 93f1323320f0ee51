#pragma once

#include "trace/input.hpp"

namespace pagecast {

/// Returns an Input of the decompressed bytes if `input` starts as gzip, xz or zstd does, and otherwise
/// `input` itself. Throws Error for bzip2 and zip. Damaged or truncated data throws Error later, when it is
/// read.
Input decompress(Input input);

}  // namespace pagecast
