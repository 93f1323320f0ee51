#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "trace/text/fields.hpp"

namespace pagecast {

/// One column of the first rows of a table, which is the evidence for what the column holds. Empty fields are
/// left out. "Most" means at least three in four. What is said of all or most is true of an empty column.
class ColumnSample {
 public:
  void add(std::string_view text);

  const std::vector<std::string>& texts() const { return texts_; }
  /// Has a NaN for each text that is not a number.
  const std::vector<long double>& numbers() const { return numbers_; }
  bool empty() const { return texts_.empty(); }
  size_t distinct() const;

  template <typename Test>
  bool all(Test test) const {
    return std::ranges::all_of(texts_, [&](std::string_view text) { return static_cast<bool>(test(text)); });
  }

  template <typename Test>
  bool most(Test test) const {
    return is_most(
        std::ranges::count_if(texts_, [&](std::string_view text) { return static_cast<bool>(test(text)); }),
        texts_.size());
  }

  /// Returns whether most are numbers from `least` to `greatest`.
  bool most_within(long double least, long double greatest) const;
  /// Returns whether most differ from the number before by `least` to `greatest`.
  bool most_steps_within(long double least, long double greatest) const;
  bool most_multiples_of(uint64_t unit) const;
  bool seldom_falls() const;

  /// Returns whether it is not empty and has only 0 and 1, or words for them.
  bool holds_flags() const;
  /// Returns whether it is not empty and has words or letters for reads and writes, and little else.
  bool holds_operations() const;
  /// Returns whether it has hexadecimal numbers, of which some could not be decimal.
  bool holds_hexadecimal() const;
  /// Returns whether it is not empty and has paths, URLs, or the names or numbers of Linux's disks.
  bool holds_volumes() const;
  /// Returns whether the numbers are too round to be sectors.
  bool holds_byte_offsets() const;

 private:
  static bool is_most(size_t part, size_t whole) { return 4 * part >= 3 * whole; }

  std::vector<std::string> texts_;
  std::vector<long double> numbers_;
};

/// The first rows of a table, by column.
class TableSample {
 public:
  TableSample() = default;
  TableSample(std::vector<ColumnSample> columns, size_t rows) : columns_(std::move(columns)), rows_(rows) {}

  void add(Fields row);

  /// Returns an empty column for an index that no row reaches.
  const ColumnSample& operator[](size_t index) const {
    return index < columns_.size() ? columns_[index] : none_;
  }
  size_t width() const { return columns_.size(); }
  size_t rows() const { return rows_; }

  /// The first row as it stands in the file, for formats that are known by their delimiters.
  std::string first_line;
  /// The row above the values, if that could name the columns. Only values_in() sets it.
  std::vector<std::string> names;

 private:
  std::vector<ColumnSample> columns_;
  ColumnSample none_;
  size_t rows_ = 0;
};

}  // namespace pagecast
