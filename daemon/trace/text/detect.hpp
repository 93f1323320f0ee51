#pragma once

#include "trace/context.hpp"
#include "trace/text/layout.hpp"
#include "trace/text/lines.hpp"

namespace pagecast {

/// How to read a table.
struct TablePlan {
  Layout layout;
  char delimiter = ',';
  uint64_t first_line = 0;  ///< the first line of data; the header and titles are above it
  std::string header;       ///< the header's text, which is skipped wherever it comes again
  bool list = false;        ///< each field is a row of its own, as in "1 2 3 4 1 2 5"
};

/// Works out how to read a table from its first lines, and tells `context` what it assumed. Throws Error if
/// no layout fits, or if the table could be read in several ways, which the message then lists. Requires a
/// line that is not a comment.
TablePlan detect_table(const Lines& lines, const std::vector<SampleLine>& sample, TraceContext& context);

}  // namespace pagecast
