#pragma once

#include <functional>
#include <memory>
#include <string>

#include "trace/request.hpp"

namespace pagecast {

/// Each kind uses some of these. docs/replay.md says which.
struct GeneratorOptions {
  uint64_t length = 100'000;   ///< n
  uint64_t pages = 10'000;     ///< N
  uint64_t cache_pages = 100;  ///< k
  double epsilon = 0.9;
  double alpha = 1;
  uint64_t stride = 8;
  uint64_t fanout = 4;
  uint64_t repeats = 2;
  bool bit = false;
  uint64_t seed = 1;
  /// For `adversary`: serves a request for a page, and returns one of 1 to k + 1 that is then missing.
  std::function<PageId(PageId page, bool bit)> opponent;
};

/// A trace of page ids. Throws UsageError for an unknown kind or options that do not suit it.
std::unique_ptr<TraceReader> generate(const std::string& kind, const GeneratorOptions& options);

std::string generator_names();

}  // namespace pagecast
