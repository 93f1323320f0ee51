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
  number,  ///< ignored, but must be a number
  time,
  volume,  ///< the file or disk; several such columns are joined into one name
  host,    ///< a part of the volume's name in which letter case does not matter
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
  bool open_ended = false;  ///< a row may have more fields than there are columns
  Nanos time_unit = 0;      ///< 0 if the layout does not say

  /// Returns the first column that has the role, or null if none has.
  const Column* find(Role role) const;
  /// Returns what the columns are taken to mean, in words for the user.
  std::string describe() const;
};

/// The formats that have no header, in the order in which they are tried.
const std::vector<Layout>& fixed_layouts();
/// Returns the names of those formats, separated by commas.
std::string layout_names();

/// Returns the names that --columns accepts, separated by commas.
std::string column_names();

/// Returns the layout for a --columns list such as "time,volume,-,offset,size". Throws UsageError for an
/// unknown name, or for columns that conflict or do not say where a request is.
Layout layout_of_columns(const std::string& list);

/// Returns the layout that a header's names describe, or nothing if none of them is a known name for a page,
/// offset, sector or address. Throws BadRow if two columns could mean the same, or a size has an unknown
/// unit.
std::optional<Layout> layout_of_header(Fields names);

}  // namespace pagecast
