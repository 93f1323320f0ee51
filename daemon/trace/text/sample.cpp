#include "trace/text/sample.hpp"

#include <array>
#include <cmath>
#include <set>

#include "base/text.hpp"
#include "trace/text/values.hpp"

namespace pagecast {

void ColumnSample::add(std::string_view text) {
  if (text.empty()) return;
  texts_.emplace_back(text);
  const auto whole = parse_whole(text);
  numbers_.push_back(whole ? static_cast<long double>(*whole) : parse_decimal(text).value_or(NAN));
}

size_t ColumnSample::distinct() const {
  return std::set<std::string_view>(texts_.begin(), texts_.end()).size();
}

bool ColumnSample::most_within(long double least, long double greatest) const {
  return is_most(
      std::ranges::count_if(numbers_, [&](long double each) { return each >= least && each <= greatest; }),
      numbers_.size());
}

bool ColumnSample::most_steps_within(long double least, long double greatest) const {
  size_t within = 0;
  for (size_t i = 1; i < numbers_.size(); ++i) {
    const long double step = numbers_[i] - numbers_[i - 1];
    within += step >= least && step <= greatest ? 1 : 0;
  }
  return empty() || is_most(within, numbers_.size() - 1);
}

bool ColumnSample::most_multiples_of(uint64_t unit) const {
  return most([unit](std::string_view text) { return parse_whole(text).value_or(1) % unit == 0; });
}

bool ColumnSample::seldom_falls() const { return most_steps_within(0, INFINITY); }

bool ColumnSample::holds_flags() const { return !empty() && all(parse_flag); }

bool ColumnSample::holds_operations() const {
  // Numbers and the letters L and S stand for operations too, but as often for something else.
  const auto is_plain = [](std::string_view text) {
    const std::string word = lowercase(text);
    return parse_operation(text) && word[0] >= 'a' && word != "l" && word != "s";
  };
  const auto moves_data = [](std::string_view text) { return parse_operation(text) != Operation::other; };
  return most(is_plain) && std::ranges::any_of(texts_, moves_data);
}

bool ColumnSample::holds_hexadecimal() const {
  const auto is_not_decimal = [](std::string_view text) {
    return parse_hex(text) && (!parse_whole(text) || (text.size() > 1 && text[0] == '0'));
  };
  return most(parse_hex) && std::ranges::any_of(texts_, is_not_decimal);
}

bool ColumnSample::holds_volumes() const {
  const auto is_name = [](std::string_view text) {
    const auto starts = [text](std::string_view start) { return text.starts_with(start); };
    return std::ranges::any_of(std::array{"/", "./", "nvme", "xvd", "dm-", "mmcblk"}, starts) ||
           (text.size() >= 3 && text.size() <= 5 && (starts("sd") || starts("vd"))) ||
           text.find("://") != std::string_view::npos || text.find(":\\") == 1;
  };
  // A fraction can have a comma too, but seldom repeats.
  return !empty() && (most(is_name) || (all(is_device) && 2 * distinct() <= texts_.size()));
}

bool ColumnSample::holds_byte_offsets() const {
  const auto all_multiples_of = [this](uint64_t unit) {
    return all([unit](std::string_view text) { return parse_whole(text).value_or(1) % unit == 0; });
  };
  // A few sectors can be round by chance.
  return (distinct() >= 4 && all_multiples_of(4096)) || (distinct() >= 8 && all_multiples_of(512));
}

void TableSample::add(Fields row) {
  ++rows_;
  columns_.resize(std::max(columns_.size(), row.size()));
  for (size_t i = 0; i < row.size(); ++i) columns_[i].add(row[i]);
}

}  // namespace pagecast
