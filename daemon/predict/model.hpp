#pragma once

#include <vector>

#include "trace/access.hpp"

namespace pagecast {

/// Learns from accesses which pages come next. Single-threaded, with bounded memory.
class Model {
 public:
  virtual ~Model() = default;

  virtual void observe(const Access& access) = 0;

  /// Appends the pages that the latest access made likely, soonest first, looking at most
  /// `horizon` accesses ahead. It need not repeat pages that it has already named.
  virtual void forecast(uint32_t horizon, std::vector<PageRun>& pages) = 0;
};

}  // namespace pagecast
