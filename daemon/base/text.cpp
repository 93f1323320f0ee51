#include "base/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstdio>
#include <numeric>
#include <utility>

namespace pagecast {
namespace {

/// Returns the bytes of the first character in UTF-8, or 1 if the text does not start with one.
size_t length_of_character(std::string_view text) {
  const auto length = static_cast<size_t>(std::countl_one(static_cast<unsigned char>(text[0])));
  if (length < 2 || length > 4 || length > text.size()) return 1;
  const auto continues = [](char byte) { return (byte & 0xc0) == 0x80; };
  const auto first = static_cast<unsigned char>(text[0]);
  const auto second = static_cast<unsigned char>(text[1]);
  // A longer form than it needs could hide a control.
  const bool overlong = first < 0xc2 || (first == 0xe0 && second < 0xa0) || (first == 0xf0 && second < 0x90);
  return !overlong && std::ranges::all_of(text.substr(1, length - 1), continues) ? length : 1;
}

}  // namespace

// These three do without Abseil, because the launcher loads no library and some systems have no static one.

std::string lowercase(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return lower;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (size_t end = 0; (end = text.find(separator)) != std::string_view::npos; text.remove_prefix(end + 1))
    parts.emplace_back(text.substr(0, end));
  parts.emplace_back(text);
  return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  return fmt::to_string(fmt::join(parts, separator));
}

std::string nearest_spelling(std::string_view word, const std::vector<std::string>& candidates) {
  assert(!candidates.empty());
  const std::string plain = lowercase(word);
  const auto distance = [&](const std::string& other) {
    // Levenshtein distance: row[i] is from the first i letters of the word to the part of `other` seen so
    // far.
    std::vector<size_t> row(plain.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : other) {
      size_t diagonal = row[0]++;
      for (size_t i = 1; i < row.size(); ++i)
        diagonal = std::exchange(
            row[i], std::min({row[i] + 1, row[i - 1] + 1, diagonal + (plain[i - 1] == letter ? 0 : 1)}));
    }
    // A part of a long name, such as "size", should find that name; and a swap of letters should beat two
    // edits.
    const bool swapped = std::ranges::is_permutation(plain, other);
    return other.find(plain) != std::string::npos || swapped ? 1 : row.back();
  };
  return *std::ranges::min_element(candidates, {}, distance);
}

std::string csv_field(std::string_view text) {
  if (text.find_first_of(",;\t|\"\r\n") == std::string_view::npos) return std::string(text);
  return '"' + join(split(text, '"'), "\"\"") + '"';
}

std::string percent_encoded(std::string_view text, std::string_view also) {
  std::string encoded;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    encoded += byte < ' ' || also.find(letter) != std::string_view::npos ? fmt::format("%{:02X}", byte)
                                                                         : std::string(1, letter);
  }
  return encoded;
}

std::string printable(std::string_view text, std::string_view kept) {
  std::string safe;
  while (!text.empty()) {
    const std::string_view character = text.substr(0, length_of_character(text));
    // Alone, such a byte is a control to a terminal that does not speak UTF-8.
    const auto code =
        static_cast<unsigned char>(character.starts_with('\xc2') ? character.back() : character[0]);
    const bool is_control = code < ' ' || (code >= 0x7f && code < 0xa0);
    safe += is_control && kept.find(character) == std::string_view::npos ? "?" : character;
    text.remove_prefix(character.size());
  }
  return safe;
}

std::string with_controls_escaped(std::string text) {
  for (size_t at = 0; (at = text.find('\xc2', at)) != std::string::npos && at + 1 < text.size(); ++at) {
    if (const auto code = static_cast<unsigned char>(text[at + 1]); code >= 0x80 && code < 0xa0)
      text.replace(at, 2, fmt::format("\\u{:04x}", code));
  }
  return text;
}

void print_error(std::string_view message) {
  std::fprintf(stderr, "pagecast: %s\n", printable(message, "\n\t").c_str());
}

}  // namespace pagecast
