#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

/// Pieces of a page that has no script and loads nothing. All text given to these is escaped.
namespace pagecast::html {

std::string escaped(std::string_view text);
std::string page(const std::string& title, const std::string& body);
std::string paragraph(const std::string& text);
std::string section(const std::string& heading, const std::string& caption, const std::string& body);
/// The first row is the header.
std::string table(const std::vector<std::vector<std::string>>& rows, size_t text_columns);

struct Axis {
  std::string title;
  std::function<std::string(double)> label;
  bool logarithmic = false;  ///< by powers of two; values must be positive
};

Axis size_axis();

struct Series {
  std::string name;
  std::vector<std::pair<double, double>> points;
  size_t colour = 0;  ///< the same number looks the same in every chart
};

std::string line_chart(const Axis& x, const Axis& y, const std::vector<Series>& series);

/// `cells[row][column]`, with row 0 at the bottom. The axes run from 0 to `x_end` and `y_end`.
std::string heat_map(const Axis& x, double x_end, const Axis& y, double y_end,
                     const std::vector<std::vector<uint32_t>>& cells);

/// "1.5M"
std::string short_count(double count);
std::string percent(double share);

}  // namespace pagecast::html
