#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/unique_fd.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// Which files make up a trace, and how to read them.
struct TraceOptions {
  std::vector<std::string> paths;  ///< files, folders, or "-" for standard input
  std::string format;              ///< detected if empty
  std::string columns;             ///< comma-separated roles, for a table of any layout
  std::string time_unit;           ///< for a time column that states none; guessed if empty
  bool count_pc = false;           ///< a memory trace also reads the pages of its instructions
  bool skip_bad_rows = false;      ///< count broken rows and go on
  bool needs_time = false;         ///< times must be right, and not merely well-formed
};

/// Opens a trace, detecting each file's compression, encoding and format. Several files are merged by time,
/// or read one after another if they have no times. Throws UsageError for options that cannot work, Error for
/// input that is not a trace, and std::system_error for a file that cannot be read. Requires at least one
/// path.
std::unique_ptr<TraceReader> open_trace(TraceOptions options);

/// Returns whether the file, compressed or not, starts as a native log does. Throws std::system_error if it
/// cannot be read.
bool is_native_log(UniqueFd fd, const std::string& name);

/// Returns the names that --format accepts, separated by commas.
std::string input_format_names();

}  // namespace pagecast
