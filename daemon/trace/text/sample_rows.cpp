#include "trace/text/sample_rows.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "trace/text/values.hpp"

namespace pagecast {

std::vector<SampleRow> split_sample(const std::vector<SampleLine>& sample, char delimiter) {
  Splitter splitter(delimiter);
  std::vector<SampleRow> rows;
  rows.reserve(sample.size());
  for (const SampleLine& line : sample) {
    SampleRow& row = rows.emplace_back(SampleRow{&line});
    if (is_separator_row(line.text)) {
      rows.pop_back();
      continue;
    }
    try {
      const Fields fields = splitter.split(line.text);
      row.fields.assign(fields.begin(), fields.end());
    } catch (const BadRow&) {
      row.fields.clear();
    }
  }
  return rows;
}

SampleRows without_comments(SampleRows rows) {
  while (!rows.empty() && rows.front().line->comment) rows = rows.subspan(1);
  return rows;
}

TableSample sample_of(SampleRows rows) {
  TableSample sample;
  for (const SampleRow& row : rows) sample.add(row.views());
  return sample;
}

bool could_be_title(const SampleRow& row) {
  const auto is_value = [](const std::string& field) {
    return parse_decimal(field) || field.starts_with("0x");
  };
  const auto values = static_cast<size_t>(std::ranges::count_if(row.fields, is_value));
  if (values >= 2 && 2 * values >= row.fields.size()) return false;
  const std::string& text = row.line->text;
  const auto letters =
      std::ranges::count_if(text, [](unsigned char c) { return std::isalpha(c) != 0 || c >= 0x80; });
  const auto digits = std::ranges::count_if(text, [](unsigned char c) { return std::isdigit(c) != 0; });
  const bool is_rule = letters == 0 && digits == 0;
  return is_rule ||
         ((row.fields.empty() || !is_value(row.fields[0])) && letters >= 2 && 2 * letters > digits);
}

TableSample values_in(SampleRows rows) {
  if (rows.empty()) return {};
  const auto has_number = [](const SampleRow& row) {
    return std::ranges::any_of(row.fields,
                               [](const std::string& field) { return parse_decimal(field).has_value(); });
  };
  // Titles come first, and a damaged row often last.
  const SampleRow& usual = rows[rows.size() / 2];
  const auto is_hex = [](const std::string& field) { return parse_hex(field).has_value(); };
  const bool by_hex = !has_number(usual);
  TableSample values;
  for (const SampleRow& row : rows) {
    if (row.fields.size() != usual.fields.size() ||
        !(by_hex ? std::ranges::any_of(row.fields, is_hex) : has_number(row)))
      continue;
    if (values.rows() == 0) {
      values.first_line = row.line->text;
      const SampleRow* above = &row == rows.data() ? nullptr : &row - 1;
      if (above != nullptr && above->fields.size() == row.fields.size()) values.names = above->fields;
    }
    values.add(row.views());
  }
  return 2 * values.rows() >= rows.size() ? values : TableSample();
}

}  // namespace pagecast
