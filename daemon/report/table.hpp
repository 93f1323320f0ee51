#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// Collects rows of text, and lays them out in aligned columns for a terminal.
class Table {
 public:
  using Row = std::vector<std::string>;

  /// The first `text_columns` columns are aligned left, the rest right.
  explicit Table(Row header, size_t text_columns = 1);

  /// Appends a row, cut or padded to the header's number of cells. Its control characters are replaced.
  void add(Row row);
  /// Returns the header and the rows, each as a line.
  std::string render() const;

 private:
  std::vector<Row> rows_;
  size_t text_columns_;
};

}  // namespace pagecast
