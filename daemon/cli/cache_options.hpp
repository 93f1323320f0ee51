#pragma once

#include "cli/command.hpp"

namespace pagecast {

struct CacheOptions;

/// The flags that shape a managed cache, for `serve` and for the private daemon of `run`.
void declare_cache_options(Arguments& arguments, CacheOptions& options);

}  // namespace pagecast
