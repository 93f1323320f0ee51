#pragma once

#include "trace/context.hpp"
#include "trace/text/layout.hpp"

namespace pagecast {

/// Throws BadRow if the request is too long or reaches past the last address.
void check_extent(const Request& request);

/// What a row turned out to be.
enum class RowKind { request, other_operation, no_operation };

/// Turns the rows of a table into requests.
class RowParser {
 public:
  RowParser(Layout layout, TraceContext& context);

  /// Appends the row's requests to `batch`. Appends none for an operation that is blank, or that neither
  /// reads nor writes, such as a flush. Throws BadRow for a row that does not fit the layout.
  RowKind parse(Fields fields, std::vector<Request>& batch);

  /// Returns the fields with one for a process's name, however many words it has. They are valid until the
  /// next call of either function.
  Fields align(Fields fields);

  const Layout& layout() const { return layout_; }

 private:
  RowKind parse_aligned(Fields fields, std::vector<Request>& batch);
  /// Returns whether a row that does not fit is an operation such as a flush, with no use for some columns.
  bool lacks_data(Fields fields) const;
  Nanos time_of(const Column& column, std::string_view text);

  Layout layout_;
  TraceContext& context_;
  std::optional<size_t> process_column_;
  std::vector<std::string_view> aligned_;
  std::string volume_;
};

}  // namespace pagecast
