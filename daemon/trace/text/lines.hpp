#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "trace/input.hpp"

namespace pagecast {

inline constexpr size_t kMaxLineBytes = 65536;
/// strace can show all the data of a call, with four letters for a byte.
inline constexpr size_t kMaxStraceLineBytes = 256 << 20;

struct SampleLine {
  uint64_t number = 0;
  std::string text;  ///< for a comment, without its marker
  bool comment = false;
};

/// Reads UTF-8 text line by line, skipping blank lines and comments (#, // or %). Lines may end in LF, CRLF
/// or CR.
class Lines {
 public:
  explicit Lines(Input input) : input_(std::move(input)) {}

  /// Returns the next line, or nothing at the end. It is valid until the next call. Throws Error for a line
  /// that is longer than its limit.
  std::optional<std::string_view> next();
  /// Returns the first few hundred lines, and the last few comments above them, without consuming any.
  /// Requires that next() has not been called.
  std::vector<SampleLine> sample();

  /// Returns the number, counting from 1, of the line that next() returned last.
  uint64_t number() const { return number_; }
  /// Returns a message of the form "name:line: cause".
  std::string locate(uint64_t line, const std::string& cause) const;
  /// Returns the warning for a line that is skipped as a title.
  std::string taken_as_heading(uint64_t line, std::string_view text) const;

  const Input& input() const { return input_; }

 private:
  /// Returns the input, with at least the whole line that starts at `from`, if that is within its limit.
  std::string_view peek_line(size_t from);
  /// Takes the first line off `text`.
  std::string_view cut(std::string_view& text, uint64_t number) const;

  Input input_;
  uint64_t number_ = 0;
};

}  // namespace pagecast
