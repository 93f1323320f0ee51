#include "base/units.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <optional>

#include "base/text.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

std::optional<int> suffix_shift(const std::string& suffix) {
  if (suffix.empty() || suffix == "b") return 0;
  const size_t rank = std::string_view("kmgtp").find(suffix[0]);
  const std::string rest = suffix.substr(1);
  if (rank == std::string_view::npos || !(rest.empty() || rest == "b" || rest == "ib" || rest == "i"))
    return {};
  return 10 * static_cast<int>(rank + 1);
}

/// Three significant digits in the largest unit that fits.
std::string scaled(double value, double step, std::initializer_list<const char*> units) {
  const auto* unit = units.begin();
  for (; value >= step && unit + 1 != units.end(); ++unit) value /= step;
  const int decimals = unit == units.begin() || value >= 100 ? 0 : (value >= 10 ? 1 : 2);
  return fmt::format("{:.{}f} {}", value, decimals, *unit);
}

}  // namespace

uint64_t parse_size(std::string_view text) {
  text = trim(text);
  const auto* end = text.end();
  double number = 0;
  const auto parsed = std::from_chars(text.begin(), end, number, std::chars_format::fixed);
  const auto shift = suffix_shift(lowercase(trim({parsed.ptr, end})));
  if (parsed.ec != std::errc() || !shift || !(number >= 0) || (*shift == 0 && number != std::floor(number))) {
    throw UsageError(fmt::format("\"{}\" is not a size (examples: 4096, 16KiB, 1G)", text));
  }
  const double bytes = std::ldexp(number, *shift);
  if (bytes > 0x1p53) throw UsageError(fmt::format("the size \"{}\" is too large (the limit is 8PiB)", text));
  return static_cast<uint64_t>(bytes);
}

Nanos parse_duration(const std::string& text) {
  constexpr std::array<std::pair<std::string_view, Nanos>, 6> kUnits = {{{"", kSecond},
                                                                         {"s", kSecond},
                                                                         {"ms", kMillisecond},
                                                                         {"m", 60 * kSecond},
                                                                         {"min", 60 * kSecond},
                                                                         {"h", 3600 * kSecond}}};
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
  for (const auto& [suffix, unit] : kUnits) {
    const double time = number * static_cast<double>(unit);
    if (error == std::errc() && trim(end) == suffix && time >= 1 && time < 0x1p62)
      return static_cast<Nanos>(time);
  }
  throw UsageError(fmt::format("\"{}\" is not a length of time (examples: 30s, 250ms, 5m, 1h)", text));
}

double parse_number(const std::string& text, double least, double most) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !(value >= least && value <= most)) {
    throw UsageError(fmt::format("\"{}\" is not a number from {} to {}", text, least, most));
  }
  return value;
}

uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < least || value > most) {
    throw UsageError(fmt::format("\"{}\" is not a whole number from {} to {}", text, least, most));
  }
  return value;
}

double parse_share(const std::string& text) {
  return parse_number(text.substr(0, text.size() - (text.ends_with('%') ? 1 : 0)), 0, 100) / 100;
}

std::string format_size(uint64_t bytes) {
  return scaled(static_cast<double>(bytes), 1024, {"B", "KiB", "MiB", "GiB", "TiB", "PiB"});
}

std::string format_duration(Nanos time) {
  return scaled(static_cast<double>(time), 1000, {"ns", "us", "ms", "s"});
}

std::string format_count(uint64_t count) {
  std::string digits = std::to_string(count);
  for (size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
  return digits;
}

std::string format_share(uint64_t part, uint64_t whole) {
  return whole == 0 ? "-" : fmt::format("{:.1f}%", 100 * ratio(part, whole));
}

}  // namespace pagecast
