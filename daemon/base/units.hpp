#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/clock.hpp"

namespace pagecast {

inline constexpr uint64_t kKiB = uint64_t{1} << 10;
inline constexpr uint64_t kMiB = uint64_t{1} << 20;
inline constexpr uint64_t kGiB = uint64_t{1} << 30;

/// Reads "4096", "16KiB", "1.5G" or "64 mb". Every suffix is a power of 1024. Throws UsageError.
uint64_t parse_size(std::string_view text);

/// Reads "30s", "250ms", "5m" or "1.5h". A bare number is seconds. Throws UsageError for anything else, and
/// for a duration of zero.
Nanos parse_duration(const std::string& text);

/// Reads a number from `least` to `most`, both included. Throws UsageError for anything else.
double parse_number(const std::string& text, double least, double most);

/// Reads a whole decimal number from `least` to `most`, both included. Throws UsageError for anything else.
uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most);

/// Reads "25%" or "25" as 0.25. Throws UsageError unless it is from 0 to 100%.
double parse_share(const std::string& text);

/// Formats a size for people, as in "1.50 GiB".
std::string format_size(uint64_t bytes);
/// Formats a duration for people, as in "12.3 us".
std::string format_duration(Nanos time);
/// Formats a count with commas, as in "1,234,567".
std::string format_count(uint64_t count);
/// Formats `part / whole` as in "12.3%", or as "-" if `whole` is 0.
std::string format_share(uint64_t part, uint64_t whole);

/// Returns `part / whole` in floating point, or 0 if `whole` is 0.
template <typename Part, typename Whole>
double ratio(Part part, Whole whole) {
  return whole == 0 ? 0.0 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace pagecast
