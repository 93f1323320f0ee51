#pragma once

#include "protocol/read_feed.hpp"
#include "steer/hints/hint_log.hpp"

namespace pagecast {

/// Has the kernel fetch what the log says will come after the reads in `feed`, with this process's rights and
/// into its cgroup. It never returns, and so is the body of a process of its own.
[[noreturn]] void follow_feed(const HintLog& log, protocol::ReadFeed& feed);

}  // namespace pagecast
