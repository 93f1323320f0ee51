#pragma once

#include <fmt/core.h>

#include "support/programs.hpp"
#include "trace/open.hpp"

namespace pagecast::bench {

/// The traces that are there. It says which are not.
inline std::vector<TraceOptions> find_traces(const std::vector<std::string>& names) {
  std::vector<TraceOptions> traces;
  for (const std::string& name : names) {
    if (const auto path = test::public_trace(name)) {
      traces.push_back(
          {.paths = {*path}, .columns = name.starts_with("DTRS") ? "time,volume,sector,sectors,read" : ""});
    } else {
      fmt::print("SKIPPED {}: it is not here (set PAGECAST_TRACES)\n", name);
    }
  }
  return traces;
}

}  // namespace pagecast::bench
