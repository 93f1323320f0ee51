#include "cli/command.hpp"

#include <fmt/core.h>

#include <bit>
#include <charconv>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace pagecast {

void Arguments::list(const std::string& name, const std::string& value, const std::string& help,
                     const Take& take) {
  option(name, value, help, [take](const std::string& text) {
    for (const std::string& item : split(text, ',')) take(std::string(trim(item)));
  });
}

uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < least || value > most) {
    throw UsageError(fmt::format("\"{}\" is not a whole number from {} to {}", text, least, most));
  }
  return value;
}

uint32_t parse_page_shift(const std::string& text, uint64_t least, uint64_t most) {
  const uint64_t size = parse_size(text);
  if (!std::has_single_bit(size) || size < least || size > most) {
    throw UsageError(fmt::format("\"{}\" is not a power of two from {} to {}", text, format_size(least),
                                 format_size(most)));
  }
  return std::countr_zero(size);
}

void print_result(const std::string& text) { write_all(STDOUT_FILENO, text, "standard output"); }

void print_note(const std::string& subject, const std::vector<std::string>& details) {
  fmt::print(stderr, "pagecast: {}{}{}\n", subject, details.empty() ? "" : ": ", join(details, "; "));
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) fmt::print(stderr, "pagecast: warning: {}\n", warning);
}

}  // namespace pagecast
