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

/// Reads "30", "30s", "250ms", "5m" or "1.5h". Throws UsageError.
Nanos parse_duration(const std::string& text);

/// Throws UsageError unless the text is a number in the range.
double parse_number(const std::string& text, double least, double most);

/// Throws UsageError unless the text is a whole number in the range.
uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most);

/// Reads "25%" or "25" as 0.25. Throws UsageError unless it is from 0 to 100%.
double parse_share(const std::string& text);

/// "1.50 GiB"
std::string format_size(uint64_t bytes);
/// "12.3 us"
std::string format_duration(Nanos time);
/// "1,234,567"
std::string format_count(uint64_t count);
/// "12.3%", or "-" of nothing.
std::string format_share(uint64_t part, uint64_t whole);

/// `part / whole` in floating point, and 0 of nothing.
template <typename Part, typename Whole>
double ratio(Part part, Whole whole) {
  return whole == 0 ? 0.0 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace pagecast
