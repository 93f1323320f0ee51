#pragma once

#include <memory>
#include <span>
#include <string>

#include "trace/output.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// Encodes requests in one format, into an Output that the caller owns and closes.
class TraceWriter {
 public:
  virtual ~TraceWriter() = default;

  /// Appends the requests. The writer may hold some back until end_block() or finish().
  virtual void write(std::span<const Request> requests) = 0;
  /// Passes what is held back to the output, if the format allows that before the end.
  virtual void end_block() {}
  /// Completes the trace. Call it once, after the last request and before the output is closed.
  virtual void finish() {}
};

/// A format that traces can be written in, and what it preserves.
struct OutputFormat {
  std::string_view name;
  std::string_view extensions;  ///< the extensions that choose it, in lower case, with a space on each side
  bool binary;
  bool keeps_writes;
  bool keeps_predictions;
  /// Makes a writer. `output` and `info` must outlive it; `info` may gain volumes meanwhile.
  std::unique_ptr<TraceWriter> (*open)(Output& output, const TraceInfo& info, uint32_t page_shift);
};

/// Returns the format called `name`, in any letter case. If `name` is empty, the extension of `path` chooses,
/// and failing that the format called `fallback`. Throws UsageError for an unknown name. Requires that `name`
/// or `fallback` is given.
const OutputFormat& choose_output_format(std::string_view name, const std::string& path,
                                         std::string_view fallback);

/// Returns the names that --to accepts, separated by commas.
std::string output_format_names();

/// Reads `trace` to its end and writes it to `path`, which is replaced only on success; "-" is standard
/// output. Returns warnings about what the format could not keep. Throws UsageError rather than write a
/// binary format to a terminal.
std::vector<std::string> write_trace(TraceReader& trace, const OutputFormat& format, const std::string& path,
                                     uint32_t page_shift);

}  // namespace pagecast
