#pragma once

#include <memory>
#include <string>

#include "trace/request.hpp"

namespace pagecast {

/// Reads page ids, one a line, or ARC's `sector sectors ignored number`.
std::unique_ptr<TraceReader> open_trace(const std::string& path);

}  // namespace pagecast
