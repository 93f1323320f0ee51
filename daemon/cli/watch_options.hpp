#pragma once

#include "capture/watch.hpp"
#include "cli/command.hpp"

namespace pagecast {

/// Declares the options that name a target and limit a watch. `options` must outlive the parsing.
void declare_watch_options(Arguments& arguments, WatchOptions& options);

/// Throws UsageError unless the options name a target.
void check_watch_options(const WatchOptions& options);

}  // namespace pagecast
