#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/clock.hpp"

namespace pagecast {

/// One read or write in a trace.
struct Request {
  uint64_t offset = 0;  ///< bytes, or with `by_page` the id of the first page
  uint64_t length = 0;  ///< bytes, or with `by_page` pages
  Nanos time = 0;
  uint32_t volume = 0;  ///< an index into TraceInfo::volumes
  bool write = false;
  bool by_page = false;  ///< the trace names pages and says nothing of their size
};

/// What a reader has found out about its trace. It is complete once all has been read.
struct TraceInfo {
  std::string format;
  std::vector<std::string> volumes;  ///< the files or disks
};

/// Gives the requests of a trace in order, in bounded memory.
class TraceReader {
 public:
  virtual ~TraceReader() = default;

  /// Replaces `batch` with the next requests. False at the end. Throws Error, with file, line and
  /// cause, for input that it cannot be sure of.
  virtual bool read(std::vector<Request>& batch) = 0;
  virtual const TraceInfo& info() const = 0;
  /// From 0 to 1, or 0 if the length is unknown.
  virtual double progress() const = 0;
};

}  // namespace pagecast
