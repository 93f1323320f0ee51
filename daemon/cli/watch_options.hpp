#pragma once

#include "capture/watch.hpp"
#include "cli/command.hpp"

namespace pagecast {

/// The target and the options of every command that captures.
void declare_watch_options(Arguments& arguments, WatchOptions& options);

/// Throws UsageError unless there is a target.
void check_watch_options(const WatchOptions& options);

std::vector<std::string> describe_missing_hooks(const Capture& capture);

}  // namespace pagecast
