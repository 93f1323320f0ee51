#pragma once

#include <functional>

#include "service/settings.hpp"

namespace pagecast {

/// Runs the daemon on the calling thread, and returns after SIGINT or SIGTERM. Call it before any other
/// thread starts, since it blocks those signals.
///
/// `read_settings` is called at the start and on each SIGHUP, and should throw Error for bad settings. At the
/// start the exception reaches the caller, as does any other failure to start; on a reload it is logged and
/// the old settings stay.
void serve(const std::function<Settings()>& read_settings);

}  // namespace pagecast
