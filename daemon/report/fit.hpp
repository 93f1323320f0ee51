#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "report/table.hpp"

namespace pagecast {

/// The width of output that does not go to a terminal.
inline constexpr size_t kAnyWidth = SIZE_MAX;

/// Returns `text` as lines of at most `columns` characters, each with its newline. The first starts with
/// `label`, and the others with as many spaces. It breaks only at spaces, and never between a number and its
/// unit, so a word that is longer than a line stays whole.
std::string wrapped(const std::string& text, size_t columns, const std::string& label = "");

/// Renders a header and its rows as Table does, in at most `columns` characters. If they do not fit, it
/// shortens the first column, which holds names or paths, and then leaves out whole columns from the right.
/// So the columns should come in order of importance. Requires a header.
std::string fitted_table(std::vector<Table::Row> rows, size_t text_columns, size_t columns);

/// Returns as much of `text` as fits in `rows` lines. Paragraphs are parted by empty lines, and one that
/// would be cut down to its first line, such as a table's header, is left out.
std::string first_rows(const std::string& text, size_t rows);

}  // namespace pagecast
