#pragma once

#include <memory>
#include <span>
#include <string>

#include "trace/output.hpp"
#include "trace/request.hpp"

namespace pagecast {

class TraceWriter {
 public:
  virtual ~TraceWriter() = default;

  virtual void write(std::span<const Request> requests) = 0;
  /// Hands the output all that has been written, as far as the format allows.
  virtual void end_block() {}
  /// Once, after the last request and before the output is closed.
  virtual void finish() {}
};

struct OutputFormat {
  std::string_view name;
  std::string_view extensions;  ///< each between spaces
  bool binary;
  bool keeps_writes;
  bool keeps_predictions;
  /// `output` and `info` must outlive the writer. `info` may gain volumes meanwhile.
  std::unique_ptr<TraceWriter> (*open)(Output& output, const TraceInfo& info, uint32_t page_shift);
};

/// The format called `name`; or if that is empty, the one that the path's extension stands for; or
/// else `fallback`. Throws UsageError for an unknown name.
const OutputFormat& choose_output_format(const std::string& name, const std::string& path,
                                         const std::string& fallback);

std::string output_format_names();

/// Writes all of a trace to `path`. Returns warnings about what the format could not keep.
std::vector<std::string> write_trace(TraceReader& trace, const OutputFormat& format, const std::string& path,
                                     uint32_t page_shift);

}  // namespace pagecast
