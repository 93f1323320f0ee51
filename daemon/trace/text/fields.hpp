#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace pagecast {

/// What is wrong with one row. Whoever catches it adds the file and line.
class BadRow : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Returns `text` as a message may show it: a tab becomes `\t`, and other control characters become '?'.
std::string visible(std::string_view text);

/// Returns `text` in double quotes for a message, cut short if it is long.
std::string in_quotes(std::string_view text);

/// Returns whether the word is among `words`, which have a space on each side of every one.
bool is_among(std::string_view word, std::string_view words);

/// Returns whether a line is a rule of dashes, or the star with which the LIRS traces mark their phases.
bool is_separator_row(std::string_view line);

/// Returns whether the word is a device's numbers, such as "8,16".
bool is_device(std::string_view word);

using Fields = std::span<const std::string_view>;

/// Cuts a line into trimmed fields, which may be in double quotes. Empty ones at the end are dropped.
class Splitter {
 public:
  /// A `delimiter` of ' ' stands for any run of spaces and tabs.
  explicit Splitter(char delimiter) : delimiter_(delimiter) {}

  /// Returns the fields of a line. They are valid until the next call, and only as long as `line` is. Throws
  /// BadRow for a quote that is not closed, or for text after a closing quote.
  Fields split(std::string_view line);

 private:
  bool is_delimiter(char letter) const {
    return letter == delimiter_ || (delimiter_ == ' ' && letter == '\t');
  }
  std::string_view unquote(std::string_view& rest);

  char delimiter_;
  std::vector<std::string_view> fields_;
  std::string unquoted_;
};

}  // namespace pagecast
