#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// Aligned columns for a terminal.
class Table {
 public:
  using Row = std::vector<std::string>;

  /// The first `text_columns` columns are aligned left, the rest right.
  explicit Table(Row header, size_t text_columns = 1);

  void add(Row row);
  std::string render() const;

 private:
  std::vector<Row> rows_;
  size_t text_columns_;
};

}  // namespace pagecast
