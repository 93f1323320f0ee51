#pragma once

#include "trace/text/lines.hpp"
#include "trace/text/sample.hpp"

namespace pagecast {

/// One of a file's first lines, cut at a delimiter that is being tried. It points into the sample of lines.
struct SampleRow {
  const SampleLine* line;
  std::vector<std::string> fields;  ///< none if its quotes are broken

  std::vector<std::string_view> views() const { return {fields.begin(), fields.end()}; }
};

using SampleRows = std::span<const SampleRow>;

std::vector<SampleRow> split_sample(const std::vector<SampleLine>& sample, char delimiter);

/// Returns the rows after the comments that they start with.
SampleRows without_comments(SampleRows rows);

/// Returns whether the row is words and not damaged data: numbers are at most a small part of it.
bool could_be_title(const SampleRow& row);

TableSample sample_of(SampleRows rows);

/// Returns the rows that hold values and have the usual width. It is empty unless they are at least half of
/// all, and have several columns.
TableSample values_in(SampleRows rows);

}  // namespace pagecast
