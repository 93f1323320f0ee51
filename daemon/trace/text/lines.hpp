#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "trace/input.hpp"

namespace pagecast {

inline constexpr size_t kMaxLineBytes = 65536;

struct SampleLine {
  uint64_t number = 0;
  std::string text;  ///< of a comment, without its marker
  bool comment = false;
};

/// The lines of UTF-8 text that hold something: not blank, and no comment (#, // or %). They may end
/// in LF, CRLF or CR.
class Lines {
 public:
  explicit Lines(Input input) : input_(std::move(input)) {}

  /// Valid until the next call. Throws past kMaxLineBytes.
  std::optional<std::string_view> next();
  /// The first few hundred, comments too, without consuming them. Call it before `next`.
  std::vector<SampleLine> sample();

  /// Of the line that `next` gave last.
  uint64_t number() const { return number_; }
  /// "name:line: cause"
  std::string locate(uint64_t line, const std::string& cause) const;
  /// The warning for a line that is passed over as a title.
  std::string taken_as_heading(uint64_t line, std::string_view text) const;

  const Input& input() const { return input_; }

 private:
  /// Takes the first line off `text`.
  std::string_view cut(std::string_view& text, uint64_t number) const;

  Input input_;
  uint64_t number_ = 0;
};

}  // namespace pagecast
