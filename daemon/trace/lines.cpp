#include "trace/lines.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"

namespace pagecast {

std::optional<std::string_view> Lines::next() {
  std::string_view text = input_.peek(1);
  if (text.empty()) return {};
  ++number_;
  const auto line_length = [&] {
    return static_cast<size_t>(std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) -
                               text.begin());
  };
  size_t length = line_length();
  if (length + 2 > text.size()) {
    text = input_.peek(kMaxLineBytes + 2);
    length = line_length();
  }
  if (length > kMaxLineBytes)
    fail("the line is longer than the limit of " + std::to_string(kMaxLineBytes) + " bytes");
  input_.skip(std::min(text.size(), length + (text.substr(length, 2) == "\r\n" ? 2 : 1)));
  return text.substr(0, length);
}

void Lines::fail(const std::string& cause) const {
  throw Error(input_.name() + ':' + std::to_string(number_) + ": " + printable(cause));
}

}  // namespace pagecast
