#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pagecast {

inline bool is_blank(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

inline std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// ASCII only, whatever the locale.
std::string lowercase(std::string_view text);

/// Keeps empty parts.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// The `name` of each entry, comma-separated.
template <typename Entries>
std::string join_names(const Entries& entries) {
  std::vector<std::string> names;
  names.reserve(std::size(entries));
  for (const auto& entry : entries) names.emplace_back(entry.name);
  return join(names, ", ");
}

/// The candidate that takes the fewest edits to reach. Requires at least one.
std::string nearest_spelling(std::string_view word, const std::vector<std::string>& candidates);

/// In quotes if it needs them.
std::string csv_field(std::string_view text);

/// With control characters and those in `also` written as %XX.
std::string percent_encoded(std::string_view text, std::string_view also);

/// With control characters replaced, so that a file's name or content cannot drive a terminal.
std::string printable(std::string_view text);

/// Returns the decimal number that follows the first `key` in the text, or 0 if there is none.
uint64_t number_after(const std::string& text, const std::string& key);

}  // namespace pagecast
