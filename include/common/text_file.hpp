#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace pagecast {

/// Reads from the descriptor's position to the end. Throws a std::system_error that says "cannot read
/// `name`".
std::string read_all(int fd, const std::string& name);

/// Returns the content of a small file, such as one in /proc, or nothing if it cannot be opened. Throws
/// std::system_error if it opens but cannot be read.
std::optional<std::string> read_text(const std::string& path);

/// Returns the decimal number that follows the first `key` in the text, or 0 if there is none.
uint64_t number_after(const std::string& text, const std::string& key);

}  // namespace pagecast
