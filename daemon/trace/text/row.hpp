#pragma once

#include "trace/context.hpp"
#include "trace/text/layout.hpp"

namespace pagecast {

/// Throws BadRow if the request is too long or reaches past the last address.
void check_extent(const Request& request);

/// Turns the rows of a table into requests.
class RowParser {
 public:
  RowParser(Layout layout, TraceContext& context) : layout_(std::move(layout)), context_(context) {}

  /// Appends the row's requests to `batch`. Returns false, appending none, for an operation that neither
  /// reads nor writes, such as a flush. Throws BadRow for a row that does not fit the layout.
  bool parse(Fields fields, std::vector<Request>& batch);

  const Layout& layout() const { return layout_; }

 private:
  Nanos time_of(const Column& column, std::string_view text);

  Layout layout_;
  TraceContext& context_;
  std::string volume_;
};

}  // namespace pagecast
