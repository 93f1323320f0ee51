#include "trace/text/lines.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/strace/syntax.hpp"
#include "trace/text/fields.hpp"

namespace pagecast {
namespace {

bool ends_line(char letter) { return letter == '\n' || letter == '\r'; }

/// A spreadsheet saves an empty row as its delimiters, and old DOS tools end a file with Ctrl-Z.
bool is_empty_row(std::string_view line) {
  return std::ranges::all_of(line, [](char c) {
    return is_blank(c) || c == ',' || c == ';' || c == '"' || c == '|' || c == '\x1a';
  });
}

/// Returns the text of a comment, or nothing if the line is none. Requires a line that is not an empty row.
std::optional<std::string_view> comment_in(std::string_view line) {
  assert(!is_empty_row(line));
  line.remove_prefix(line.find_first_not_of(" \t\""));
  if (line.starts_with("```")) return line.substr(3);
  // A spreadsheet's error in the first cell is a broken row.
  for (const char* error : {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}) {
    if (line[0] == '#' && line.starts_with(error)) return {};
  }
  if (line[0] == '#' || line[0] == '%') return line.substr(1);
  if (line.starts_with("//") && (line.size() == 2 || is_blank(line[2]))) return line.substr(2);
  return {};
}

size_t limit_for(std::string_view line) {
  const std::string_view body = strace::parse_line(line.substr(0, 256)).body;
  return strace::call_name(body).empty() && !strace::resumed_part(body) ? kMaxLineBytes : kMaxStraceLineBytes;
}

}  // namespace

std::string_view Lines::peek_line(size_t from) {
  // Asking for twice as much each time keeps a long preamble from taking quadratic time.
  for (size_t size = from == 0 ? kMaxLineBytes + 2 : std::bit_ceil(from + kMaxLineBytes + 2);; size *= 2) {
    const std::string_view text = input_.peek(size);
    const std::string_view line =
        text.substr(from, text.size() - from - std::min<size_t>(text.size() - from, 1));
    if (text.size() < size || std::ranges::any_of(line, ends_line) || line.size() > limit_for(line))
      return text;
  }
}

std::string_view Lines::cut(std::string_view& text, uint64_t number) const {
  const auto* end = std::ranges::find_if(text, ends_line);
  std::string_view line(text.begin(), end);
  if (line.size() > kMaxLineBytes && line.size() > limit_for(line)) {
    throw Error(
        locate(number, "the line is longer than the limit of " + std::to_string(limit_for(line)) + " bytes"));
  }
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(text.size(), 1));
  // Files that were joined have a byte-order mark in the middle.
  while (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
  return line;
}

std::optional<std::string_view> Lines::next() {
  while (true) {
    const std::string_view text = peek_line(0);
    if (text.empty()) return {};
    std::string_view rest = text;
    const std::string_view line = cut(rest, ++number_);
    input_.skip(text.size() - rest.size());
    if (!is_empty_row(line) && !comment_in(line)) return line;
  }
}

std::vector<SampleLine> Lines::sample() {
  assert(number_ == 0);
  constexpr size_t kRows = 256;
  constexpr size_t kCommentsKept = 16;
  std::vector<SampleLine> sample;
  size_t rows = 0;
  size_t used = 0;
  for (uint64_t number = 1; rows < kRows && (rows < 4 || used < kRows * kMaxLineBytes); ++number) {
    const std::string_view text = peek_line(used);
    std::string_view rest = text.substr(used);
    if (rest.empty()) break;
    const std::string_view line = cut(rest, number);
    used = text.size() - rest.size();
    if (is_empty_row(line)) continue;
    const auto comment = comment_in(line);
    if (comment && rows > 0) continue;
    if (comment && sample.size() == kCommentsKept) sample.erase(sample.begin());
    sample.push_back({number, std::string(comment.value_or(line)), comment.has_value()});
    rows += comment ? 0 : 1;
  }
  return sample;
}

std::string Lines::locate(uint64_t line, const std::string& cause) const {
  return input_.name() + ':' + std::to_string(line) + ": " + visible(cause);
}

std::string Lines::taken_as_heading(uint64_t line, std::string_view text) const {
  return locate(line, in_quotes(text) + " was taken as a heading");
}

}  // namespace pagecast
