#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "trace/input.hpp"

namespace pagecast {

inline constexpr size_t kMaxLineBytes = 65536;

/// Splits text at LF, CRLF or CR, and knows where it is for messages.
class Lines {
 public:
  explicit Lines(Input input) : input_(std::move(input)) {}

  /// Without its ending, and valid until the next call. Throws past kMaxLineBytes.
  std::optional<std::string_view> next();

  /// Throws "name:line: cause".
  [[noreturn]] void fail(const std::string& cause) const;

  const Input& input() const { return input_; }

 private:
  Input input_;
  uint64_t number_ = 0;
};

}  // namespace pagecast
