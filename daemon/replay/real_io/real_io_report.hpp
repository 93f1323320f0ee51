#pragma once

#include <string>

#include "replay/real_io/real_io.hpp"

namespace pagecast {

/// These format a replay with real I/O as text for a terminal, and as one JSON object.
std::string real_io_table(const TraceInfo& info, const PackedTrace& trace, const RealIoResult& result);
std::string real_io_json(const TraceInfo& info, const PackedTrace& trace, const RealIoResult& result);

}  // namespace pagecast
