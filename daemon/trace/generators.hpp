#pragma once

#include <functional>
#include <memory>
#include <string>

#include "trace/request.hpp"

namespace pagecast {

/// The parameters of a synthetic trace. Each kind uses only some of them.
struct GeneratorOptions {
  uint64_t length = 100'000;   ///< the number of requests
  uint64_t pages = 10'000;     ///< the number of pages to choose from
  uint64_t cache_pages = 100;  ///< k: the size of the local set, or of the cache under attack
  double epsilon = 0.9;
  double alpha = 1;
  uint64_t stride = 8;
  uint64_t fanout = 4;
  uint64_t repeats = 2;
  bool bit = false;
  uint64_t seed = 1;
  /// The evictor that `adversary` plays against. It serves a request for a page, and returns the one of pages
  /// 1 to k + 1 that it then lacks.
  std::function<PageId(PageId page, bool bit)> opponent;
};

/// Returns a reader that makes a trace of page ids as it is read. The same options give the same trace.
/// Throws UsageError for an unknown kind, or options that do not suit it. The kind `adversary` requires an
/// opponent.
std::unique_ptr<TraceReader> generate(const std::string& kind, const GeneratorOptions& options);

/// Returns the kinds of trace, separated by commas.
std::string generator_names();

}  // namespace pagecast
