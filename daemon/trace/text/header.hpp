#pragma once

#include "trace/text/layout.hpp"
#include "trace/text/sample.hpp"

/// What the names in a table's header mean.
namespace pagecast {

/// Returns the layout that a header's names describe, or nothing if none of them is a known name for a page,
/// offset, sector or address. Two of its columns may have one meaning: review_header() looks for that.
std::optional<Layout> layout_of_header(Fields names);

/// Returns the layout of one of headed_tables(), if the names and the rows below them are that table's. A
/// `format` that is not empty and not "csv" must be the table's, and then the names are enough.
std::optional<Layout> layout_of_known_header(Fields names, const TableSample& rows,
                                             const std::string& format);

/// Returns a name in lower case and without punctuation.
std::string simplified_name(std::string_view name);

}  // namespace pagecast
