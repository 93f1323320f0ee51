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

/// Shortened and in quotes, for a message.
std::string in_quotes(std::string_view text);

using Fields = std::span<const std::string_view>;

/// Cuts a line into trimmed fields, which may be in double quotes. Empty ones at the end are dropped.
class Splitter {
 public:
  /// A space stands for any run of spaces and tabs.
  explicit Splitter(char delimiter) : delimiter_(delimiter) {}

  /// Valid until the next call, and while `line` is. Throws BadRow for a quote that is not closed.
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
