#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "trace/text/fields.hpp"

namespace pagecast {

/// What a column holds.
enum class Role {
  ignored,
  number,  ///< ignored, but must be one
  time,
  volume,  ///< several together name one
  host,    ///< the same, in any letter case
  page,
  word,     ///< a page id that is not a number
  offset,   ///< bytes
  address,  ///< bytes, in hexadecimal
  sector,
  size,
  sectors,
  op,
  read,
  write,
  prediction,
  pc,
};

struct Column {
  Role role = Role::ignored;
  std::string name;  ///< for messages
};

/// The columns of a table.
struct Layout {
  std::string format;
  std::vector<Column> columns;
  size_t required = 0;      ///< a row has at least this many fields
  bool open_ended = false;  ///< and may have more than there are columns
  Nanos time_unit = 0;      ///< 0 if the layout does not say

  /// Null if no column has the role.
  const Column* find(Role role) const;
  /// In words, for the report.
  std::string describe() const;
};

/// The formats that have no header, in the order in which they are tried.
const std::vector<Layout>& fixed_layouts();
std::string layout_names();

/// Returns the names that --columns accepts, separated by commas.
std::string column_names();

/// From a list such as "time,volume,-,offset,size". Throws UsageError.
Layout layout_of_columns(const std::string& list);

/// Nothing unless one of the names is a usual one for where a request is. Throws BadRow if two
/// columns claim the same meaning.
std::optional<Layout> layout_of_header(Fields names);

}  // namespace pagecast
