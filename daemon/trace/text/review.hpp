#pragma once

#include "trace/text/readings.hpp"

namespace pagecast {

/// What is doubtful about the layout that a header's names gave.
struct HeaderReview {
  std::vector<std::string> problems;  ///< if there are any, the table must not be read
  RoleChoices choices;                ///< what the columns could then mean
  std::vector<std::string> assumed;
  std::vector<std::string> warnings;
};

/// Checks a layout from layout_of_header() against the first rows. Looks above all for a column that is not
/// used, and yet looks like a size, an operation or a volume. Changes a column's role where its values leave
/// no doubt.
HeaderReview review_header(Layout& layout, const TableSample& rows);

/// Returns what else each row of a list of pages could be, or nothing if there is no reason for doubt.
std::optional<std::string> review_ids(const ColumnSample& ids);

}  // namespace pagecast
