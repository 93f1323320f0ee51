#include "report/fit.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "base/text.hpp"

namespace pagecast {
namespace {

bool starts_character(char byte) { return (byte & 0xc0) != 0x80; }

size_t characters_in(std::string_view text) { return std::ranges::count_if(text, starts_character); }

bool is_unit(std::string_view word) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "ns", "us", "ms", "s"};
  return std::ranges::count(kUnits, word.substr(0, word.find_first_of(".,;:/)"))) > 0;
}

/// A name loses its start, which for a path says least, and if possible only whole folders.
std::string shortened(const std::string& name, size_t most) {
  constexpr std::string_view kDots = "...";
  if (characters_in(name) <= most) return name;
  size_t cut = name.size();
  for (size_t kept = kDots.size(); kept < most;) kept += starts_character(name[--cut]) ? 1 : 0;
  const size_t slash = name.find('/', cut);
  return std::string(kDots) + name.substr(slash == std::string::npos ? cut : slash);
}

}  // namespace

std::string wrapped(const std::string& text, size_t columns, const std::string& label) {
  std::vector<std::string> words;
  for (const std::string& word : split(text, ' ')) {
    if (!words.empty() && is_unit(word)) {
      words.back() += ' ' + word;
    } else {
      words.push_back(word);
    }
  }
  std::string lines;
  std::string line = label + words.front();
  for (size_t i = 1; i < words.size(); ++i) {
    if (characters_in(line) + 1 + characters_in(words[i]) <= columns) {
      line += ' ' + words[i];
    } else {
      lines += line + '\n';
      line = std::string(characters_in(label), ' ') + words[i];
    }
  }
  return lines + line + '\n';
}

std::string fitted_table(std::vector<Table::Row> rows, size_t text_columns, size_t columns) {
  constexpr size_t kShortestName = 20;
  constexpr size_t kGap = 2;
  assert(!rows.empty());
  std::vector<size_t> widths(rows.front().size());
  for (Table::Row& row : rows) {
    row.resize(widths.size());
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], characters_in(row[i]));
  }
  size_t shown = 1;
  size_t others = 0;
  for (;
       shown < widths.size() && std::min(widths[0], kShortestName) + others + kGap + widths[shown] <= columns;
       ++shown)
    others += kGap + widths[shown];
  rows.front().resize(shown);
  Table table(rows.front(), text_columns);
  for (size_t i = 1; i < rows.size(); ++i) {
    rows[i][0] = shortened(rows[i][0], columns - others);
    table.add(rows[i]);
  }
  return table.render();
}

std::string first_rows(const std::string& text, size_t rows) {
  std::vector<std::string> lines = split(text, '\n');
  if (lines.back().empty()) lines.pop_back();
  if (lines.size() <= rows) return text;
  if (rows >= 2 && lines[rows - 2].empty() && !lines[rows].empty()) --rows;
  lines.resize(rows);
  while (!lines.empty() && lines.back().empty()) lines.pop_back();
  return lines.empty() ? "" : join(lines, "\n") + '\n';
}

}  // namespace pagecast
