#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/text_file.hpp"

namespace pagecast {

/// Returns whether `letter` is ASCII white space, whatever the locale.
inline bool is_blank(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

/// Returns the part of `text` without the white space at its ends. The result points into `text`.
inline std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// Returns a copy with A to Z in lower case. Other bytes are unchanged, whatever the locale.
std::string lowercase(std::string_view text);

/// Cuts `text` at each separator. Empty parts are kept, so there is always one more part than separators.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// Joins the `name` members of the entries with ", ".
template <typename Entries>
std::string join_names(const Entries& entries) {
  std::vector<std::string> names;
  names.reserve(std::size(entries));
  for (const auto& entry : entries) names.emplace_back(entry.name);
  return join(names, ", ");
}

/// Returns the candidate that `word` most likely misspells, for a "did you mean" message. It is the one with
/// the fewest edits, where a candidate that contains the word or reorders its letters counts as one edit.
/// Requires at least one candidate.
std::string nearest_spelling(std::string_view word, const std::vector<std::string>& candidates);

/// Returns `text` as a CSV field: quoted if it holds a quote, a line break, a tab, or one of `,;|`.
std::string csv_field(std::string_view text);

/// Returns `text` with each byte below 0x20, and each that is in `also`, written as %XX.
std::string percent_encoded(std::string_view text, std::string_view also);

/// Returns `text` with the C0 and C1 control characters replaced by '?', but for those in `kept`, so that a
/// file's name or content cannot send escape sequences to a terminal.
std::string printable(std::string_view text, std::string_view kept = "");

/// Returns UTF-8 text with its C1 controls written as JSON's escapes, which writers of JSON use only for C0.
std::string with_controls_escaped(std::string text);

/// Writes the program's name and the message, made printable, as a line on standard error.
void print_error(std::string_view message);

}  // namespace pagecast
