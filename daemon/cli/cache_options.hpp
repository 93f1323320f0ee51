#pragma once

#include "cli/command.hpp"

namespace pagecast {

struct CacheOptions;

/// Declares the flags that configure a managed cache, for `serve` and for the private daemon of `run`. It
/// sets the defaults that depend on the machine at once. The flags write to `options`, which must outlive
/// parsing.
void declare_cache_options(Arguments& arguments, CacheOptions& options);

}  // namespace pagecast
