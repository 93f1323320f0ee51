#pragma once

#include <memory>
#include <string>
#include <vector>

#include "trace/request.hpp"

namespace pagecast {

struct TraceOptions {
  std::vector<std::string> paths;  ///< files, folders, or "-" for standard input
  std::string format;              ///< detected if empty
  std::string columns;             ///< comma-separated roles, for a table of any layout
  std::string time_unit;           ///< of a time column that does not say; guessed if empty
  bool count_pc = false;           ///< a Pin record also reads the page of its program counter
  bool skip_bad_rows = false;      ///< count broken rows and go on
  bool needs_time = false;         ///< times must be right, and not merely well-formed
};

/// Several files are merged by time, or read one after another if they have no times. Throws
/// UsageError for options that cannot work, and Error for input that is not a trace.
std::unique_ptr<TraceReader> open_trace(TraceOptions options);

/// Whether the file starts as a native log does, packed or not.
bool is_native_log(const std::string& path);

/// Comma-separated, for help texts.
std::string input_format_names();

}  // namespace pagecast
