#pragma once

#include "trace/text/detect.hpp"
#include "trace/text/sample.hpp"

namespace pagecast {

/// One way to read the first lines of a file as a table. It points into the sample of lines.
struct TableCandidate {
  TablePlan plan;
  TableSample rows;                       ///< all below the titles and the header, whether or not they fit
  std::vector<const SampleLine*> titles;  ///< skipped above the table
  size_t good = 0;                        ///< the rows that fit
  bool named_columns = false;             ///< its layout comes from layout_of_header()
};

struct TableSearch {
  std::optional<TableCandidate> best;
  /// The formats without a header that fit most rows, but for which the rows are no firm evidence.
  std::vector<std::string> near_misses;
  /// The rows of values, under the delimiter that gives the most of them the same width. May be empty.
  TableSample values;
};

/// Tries every delimiter with every layout that the options allow, and finds the pair that reads most of the
/// sample.
TableSearch search_tables(const std::vector<SampleLine>& sample, const TraceOptions& options);

}  // namespace pagecast
