#include "trace/text/fields.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace pagecast {
namespace {

std::string_view trim_field(std::string_view field) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  field = trim(field);
  while (field.starts_with(kNoBreakSpace)) field = trim(field.substr(2));
  while (field.ends_with(kNoBreakSpace)) field = trim(field.substr(0, field.size() - 2));
  return field;
}

}  // namespace

std::string visible(std::string_view text) { return printable(join(split(text, '\t'), "\\t")); }

std::string in_quotes(std::string_view text) {
  constexpr size_t kLongest = 60;
  return '"' + std::string(text.substr(0, kLongest)) + (text.size() > kLongest ? "...\"" : "\"");
}

bool is_among(std::string_view word, std::string_view words) {
  return words.find(' ' + std::string(word) + ' ') != std::string_view::npos;
}

bool is_separator_row(std::string_view line) {
  line = trim(line);
  if (line.empty() || (line[0] >= '0' && line[0] <= '9')) return false;
  if (line.find_first_not_of("*\",; \t") == std::string_view::npos) return std::ranges::count(line, '*') == 1;
  return line.find_first_not_of("-=+|: \t") == std::string_view::npos &&
         (line.find("---") != std::string_view::npos || line.find("===") != std::string_view::npos);
}

bool is_device(std::string_view word) {
  const size_t comma = word.find(',');
  return comma != std::string_view::npos && comma > 0 && comma + 1 < word.size() &&
         word.rfind(',') == comma && word.find_first_not_of("0123456789,") == std::string_view::npos;
}

Fields Splitter::split(std::string_view line) {
  fields_.clear();
  unquoted_.clear();
  // Fields point into it, so it must not move.
  unquoted_.reserve(line.size());
  while (true) {
    while (!line.empty() && is_blank(line[0]) && (delimiter_ == ' ' || line[0] != delimiter_))
      line.remove_prefix(1);
    const bool is_quoted = line.starts_with('"');
    const std::string_view inside = is_quoted ? unquote(line) : std::string_view();
    size_t end = 0;
    while (end < line.size() && !is_delimiter(line[end])) ++end;
    const std::string_view bare = trim_field(line.substr(0, end));
    if (is_quoted && !bare.empty()) throw BadRow(in_quotes(bare) + " follows a closing quote");
    fields_.push_back(is_quoted ? trim_field(inside) : bare);
    if (end == line.size()) break;
    line.remove_prefix(end + 1);
  }
  while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
  return fields_;
}

std::string_view Splitter::unquote(std::string_view& rest) {
  const size_t start = unquoted_.size();
  while (true) {
    const size_t close = rest.find('"', 1);
    if (close == std::string_view::npos) throw BadRow("a quote is not closed on its line");
    unquoted_ += rest.substr(1, close - 1);
    rest.remove_prefix(close + 1);
    if (!rest.starts_with('"')) return std::string_view(unquoted_).substr(start);
    unquoted_ += '"';
  }
}

}  // namespace pagecast
