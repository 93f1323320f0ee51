#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

/// Builds a self-contained HTML page that has no script and loads nothing. A parameter named `body` is
/// markup, as these functions return it, and is inserted unchanged. All other text is escaped.
namespace pagecast::html {

/// Returns `text` in a form that is safe in an element or a quoted attribute.
std::string escaped(std::string_view text);
/// Returns a whole document, with the style sheet and with `title` as its heading.
std::string page(const std::string& title, const std::string& body);
std::string paragraph(const std::string& text);
/// Returns a paragraph that stands out.
std::string callout(const std::string& text);
/// Returns a command, as it is to be typed.
std::string code(const std::string& text);
std::string section(const std::string& heading, const std::string& caption, const std::string& body);
/// Returns a table whose first row is the header. The first `text_columns` columns are aligned left, and the
/// rest right.
std::string table(const std::vector<std::vector<std::string>>& rows, size_t text_columns);

/// One axis of a chart. `label` formats a value for a tick or a tooltip.
struct Axis {
  std::string title;
  std::function<std::string(double)> label;
  bool logarithmic = false;  ///< by powers of two; values must be positive
};

/// Returns the logarithmic axis for cache sizes in bytes.
Axis size_axis();

/// One line of a chart. Its points are pairs of x and y, in any order.
struct Series {
  std::string name;
  std::vector<std::pair<double, double>> points;
  size_t colour = 0;  ///< the same number looks the same in every chart
};

/// Returns an SVG chart with a legend. A linear axis starts at 0. Requires that `y` is linear.
std::string line_chart(const Axis& x, const Axis& y, const std::vector<Series>& series);

/// Returns an SVG grid whose cells are shaded by the logarithm of `cells[row][column]`, with row 0 at the
/// bottom. The axes run from 0 to `x_end` and `y_end`. Requires at least one row, and no empty row.
std::string heat_map(const Axis& x, double x_end, const Axis& y, double y_end,
                     const std::vector<std::vector<uint32_t>>& cells);

/// Formats a count for an axis, as in "1.5M".
std::string short_count(double count);
/// Formats a share for an axis: 0.125 becomes "12.5%".
std::string percent(double share);

}  // namespace pagecast::html
