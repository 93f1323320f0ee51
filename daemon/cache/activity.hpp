#pragma once

namespace pagecast {

/// What a turn found to do, from the least urgent up. It decides how long the daemon stays awake.
enum class Activity { none, hits, hints, fills };

}  // namespace pagecast
