#include "report/html.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "base/units.hpp"

namespace pagecast::html {
namespace {

constexpr const char* kStyle = R"(
:root { color-scheme: light dark; --ink: #1c2330; --faint: #5b6575; --rule: #dde1e7; --paper: #fff; --heat: #0b4f9e; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e4e8ee; --faint: #9aa4b2; --rule: #343b46; --paper: #14181f; --heat: #7cc0ff; }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 960px;
       margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
h2 { font-size: 1.15em; margin: 2em 0 0; }
p { color: var(--faint); margin: .2em 0; overflow-wrap: anywhere; }
.callout { color: var(--ink); border-left: 3px solid var(--heat); padding: .2em 0 .2em .9em; margin-top: .5em; }
pre { margin: .5em 0 .8em 1.1em; padding: .5em .8em; border: 1px solid var(--rule); overflow-x: auto; }
svg { width: 100%; height: auto; font-size: 13px; }
svg text { fill: var(--faint); }
.grid { stroke: var(--rule); }
.heat rect { fill: var(--heat); shape-rendering: crispEdges; }
.legend { display: flex; flex-wrap: wrap; gap: .1em 1.4em; list-style: none; padding: 0; margin: 0 0 0 8%; }
.legend svg { width: 28px; height: 10px; margin-right: .4em; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; margin-top: .6em; }
th, td { padding: .2em .6em; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--rule); }
.text { text-align: left; }
)";

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char letter : printable(text)) {
    const bool special = std::string_view("&<>\"'").find(letter) != std::string_view::npos;
    safe += special ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
  }
  return safe;
}

std::string page(const std::string& title, const std::string& body) {
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title><style>{1}</style></head>
<body><h1>{0}</h1>
{2}</body></html>
)",
                     escaped(title), kStyle, body);
}

std::string paragraph(const std::string& text) { return "<p>" + escaped(text) + "</p>\n"; }

std::string callout(const std::string& text) { return "<p class=\"callout\">" + escaped(text) + "</p>\n"; }

std::string code(const std::string& text) { return "<pre>" + escaped(text) + "</pre>\n"; }

std::string section(const std::string& heading, const std::string& caption, const std::string& body) {
  return "<h2>" + escaped(heading) + "</h2>\n" + paragraph(caption) + body;
}

std::string table(const std::vector<std::vector<std::string>>& rows, size_t text_columns) {
  std::string markup = "<div class=\"scroll\"><table>\n";
  for (const auto& row : rows) {
    markup += "<tr>";
    for (size_t i = 0; i < row.size(); ++i) {
      markup += fmt::format("<{0}{1}>{2}</{0}>", &row == rows.data() ? "th" : "td",
                            i < text_columns ? " class=\"text\"" : "", escaped(row[i]));
    }
    markup += "</tr>\n";
  }
  return markup + "</table></div>\n";
}

Axis size_axis() {
  return {"cache size", [](double bytes) { return format_size(static_cast<uint64_t>(bytes)); }, true};
}

std::string short_count(double count) {
  size_t rank = 0;
  for (; count >= 1000 && rank < 6; ++rank) count /= 1000;
  return fmt::format("{:.4g}{}", count, rank == 0 ? "" : std::string(1, " kMGTPE"[rank]));
}

std::string percent(double share) { return fmt::format("{:.4g}%", 100 * share); }

}  // namespace pagecast::html
