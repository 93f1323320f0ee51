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

/// Cuts "io_sizeKB" into "io", "size" and "kb".
std::vector<std::string> words_in_name(std::string_view name);
/// Returns whether one of the name's words is among `words`, as is_among() takes them.
bool has_word(std::string_view name, std::string_view words);
/// Returns whether the name ends with a unit that is neither bytes nor sectors.
bool has_large_unit(std::string_view name);

/// Returns a name in lower case and without punctuation.
std::string simplified_name(std::string_view name);

}  // namespace pagecast
