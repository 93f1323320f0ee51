#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "trace/text/fields.hpp"
#include "trace/text/values.hpp"

namespace pagecast {

/// What a column holds.
enum class Role {
  ignored,
  number,   ///< ignored, but must be a number
  process,  ///< ignored, and between blanks it may be any number of words
  time,
  volume,  ///< the file or disk; several such columns are joined into one name
  disk,    ///< a volume that must be a number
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

/// Returns the same role for all roles that cannot be in one table together: Role::page for those that say
/// where a request is, Role::size for its length, and Role::op for what it does.
Role meaning_of(Role role);

/// Returns whether a table can have only one column with the meaning of this role.
bool is_single(Role role);

/// Returns the role's name in --columns, which is "-" for one that is not used.
std::string_view name_of(Role role);

struct Column {
  Role role = Role::ignored;
  std::string name;  ///< for messages
  /// For Role::op, since some formats have words or numbers of their own.
  std::optional<Operation> (*operation)(std::string_view) = parse_operation;
};

/// The columns of a table.
struct Layout {
  std::string format;
  std::vector<Column> columns;
  size_t required = 0;      ///< a row has at least this many fields
  bool open_ended = false;  ///< a row may have more fields than there are columns
  Nanos time_unit = 0;      ///< 0 if the layout does not say
  /// A tool printed it as the requests came: those of no bytes are flushes, and its remarks are not rows.
  bool from_tracer = false;

  /// Returns the first column that has the role, or null if none has.
  const Column* find(Role role) const;
  /// Returns the first column whose role has the same meaning_of(), or null if none has.
  const Column* find_meaning(Role role) const;
  /// Sets `required`, so that the last columns may be left empty if they are ignored or a prediction.
  void require_used_columns();
  /// Returns what the columns are taken to mean, in words for the user.
  std::string describe() const;
};

/// Returns the names that --columns accepts, separated by commas.
std::string column_names();

/// Returns the layout for a --columns list such as "time,volume,-,offset,size". Throws UsageError for an
/// unknown name, or for columns that conflict or do not say where a request is.
Layout layout_of_columns(const std::string& list);

}  // namespace pagecast
