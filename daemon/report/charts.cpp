#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "report/html.hpp"

namespace pagecast::html {
namespace {

constexpr double kLeft = 78;
constexpr double kRight = 925;
constexpr double kTop = 14;
constexpr double kBottom = 334;

/// Okabe and Ito's colours, which most colour-blind readers can tell apart. Dashes extend them.
constexpr std::array kColours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a8f98"};
constexpr std::array kDashes = {"none", "8 4", "2 4", "12 4 2 4"};

/// Maps values to one side of the plot.
class Scale {
 public:
  Scale(const Axis& axis, double low, double high, double from, double to)
      : axis_(axis), from_(from), to_(to) {
    low_ = axis.logarithmic ? std::floor(std::log2(low)) : 0;
    high_ = std::max(axis.logarithmic ? std::ceil(std::log2(high)) : high, low_);
    if (high_ == low_) high_ += 1;
    const double rough = (high_ - low_) / (axis.logarithmic ? 8 : 6);
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    step_ = axis.logarithmic ? std::ceil(rough)
                             : decade * (rough > 5 * decade ? 10 : (rough > 2 * decade ? 5 : 2));
  }

  void end_on_a_tick() { high_ = low_ + std::ceil((high_ - low_) / step_ - 1e-9) * step_; }

  double operator()(double value) const {
    return from_ + (to_ - from_) * ((axis_.logarithmic ? std::log2(value) : value) - low_) / (high_ - low_);
  }

  std::vector<double> ticks() const {
    std::vector<double> values;
    for (int i = 0; low_ + i * step_ <= high_ + step_ * 1e-9; ++i)
      values.push_back(axis_.logarithmic ? std::exp2(low_ + i * step_) : i * step_);
    return values;
  }

  const Axis& axis() const { return axis_; }

 private:
  const Axis& axis_;
  double from_;
  double to_;
  double low_;
  double high_;
  double step_;
};

std::string plot(const Scale& x, const Scale& y, const std::string& marks) {
  const std::string x_title = escaped(x.axis().title);
  const std::string y_title = escaped(y.axis().title);
  std::string svg =
      fmt::format(R"(<svg viewBox="0 0 960 385" role="img" aria-label="{} by {}">)", y_title, x_title);
  for (const double tick : x.ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}" text-anchor="middle">{4}</text>)",
        x(tick), kTop, kBottom, kBottom + 19, escaped(x.axis().label(tick)));
  }
  for (const double tick : y.ticks()) {
    svg += fmt::format(
        R"(<path class="grid" d="M{1} {0:.1f}H{2}"/><text x="{3}" y="{0:.1f}" dy="4" text-anchor="end">{4}</text>)",
        y(tick), kLeft, kRight, kLeft - 8, escaped(y.axis().label(tick)));
  }
  svg += fmt::format(
      R"svg(<text x="{}" y="{}" text-anchor="middle">{}</text><text transform="translate(14 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
      (kLeft + kRight) / 2, kBottom + 42, x_title, (kTop + kBottom) / 2, y_title);
  return svg + '\n' + marks + "</svg>\n";
}

}  // namespace

std::string line_chart(const Axis& x, const Axis& y, const std::vector<Series>& series) {
  assert(!y.logarithmic);
  constexpr size_t kMostDots = 40;
  double x_low = INFINITY;
  double x_high = 0;
  double y_high = 0;
  for (const Series& each : series) {
    for (const auto& [across, up] : each.points) {
      x_low = std::min(x_low, across);
      x_high = std::max(x_high, across);
      y_high = std::max(y_high, up);
    }
  }
  const Scale to_x(x, x_low, x_high, kLeft, kRight);
  Scale to_y(y, 0, y_high, kBottom, kTop);
  to_y.end_on_a_tick();

  std::string marks;
  std::string legend = "<ul class=\"legend\">";
  for (Series each : series) {
    std::ranges::sort(each.points);
    const char* colour = kColours[each.colour % kColours.size()];
    const std::string stroke =
        fmt::format(R"(fill="none" stroke="{}" stroke-width="2" stroke-dasharray="{}")", colour,
                    kDashes[each.colour / kColours.size() % kDashes.size()]);
    const std::string name = escaped(each.name);
    std::string path;
    for (const auto& [across, up] : each.points) {
      path += fmt::format("{:.1f},{:.1f} ", to_x(across), to_y(up));
      if (each.points.size() > kMostDots) continue;
      marks += fmt::format(
          R"(<circle cx="{:.1f}" cy="{:.1f}" r="3.5" fill="{}"><title>{}: {} at {}</title></circle>)",
          to_x(across), to_y(up), colour, name, escaped(y.label(up)), escaped(x.label(across)));
    }
    marks += fmt::format("<polyline points=\"{}\" {}><title>{}</title></polyline>\n", path, stroke, name);
    legend +=
        fmt::format(R"(<li><svg viewBox="0 0 28 10"><path d="M0 5H28" {}/></svg>{}</li>)", stroke, name);
  }
  return plot(to_x, to_y, marks) + legend + "</ul>\n";
}

std::string heat_map(const Axis& x, double x_end, const Axis& y, double y_end,
                     const std::vector<std::vector<uint32_t>>& cells) {
  assert(!cells.empty() && std::ranges::none_of(cells, [](const auto& row) { return row.empty(); }));
  uint32_t most = 1;
  for (const auto& row : cells) most = std::max(most, std::ranges::max(row));
  const double width = (kRight - kLeft) / static_cast<double>(cells[0].size());
  const double height = (kBottom - kTop) / static_cast<double>(cells.size());
  std::string marks = "<g class=\"heat\">";
  for (size_t row = 0; row < cells.size(); ++row) {
    for (size_t column = 0; column < cells[row].size(); ++column) {
      if (cells[row][column] == 0) continue;
      marks += fmt::format(R"(<rect x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" opacity="{:.2f}"/>)",
                           kLeft + width * static_cast<double>(column),
                           kBottom - height * static_cast<double>(row + 1), width, height,
                           std::log1p(cells[row][column]) / std::log1p(most));
    }
  }
  return plot(Scale(x, 0, x_end, kLeft, kRight), Scale(y, 0, y_end, kBottom, kTop), marks + "</g>");
}

}  // namespace pagecast::html
