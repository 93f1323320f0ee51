#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "common/clock.hpp"

/// Parsers for the values in a row. Each returns nothing for text that is malformed or ambiguous.
namespace pagecast {

/// Reads a whole number in decimal, or in hexadecimal after 0x. It also takes the forms that spreadsheets
/// write, such as "4096.0", "1,048,576", "+7" and "4.096E+03".
std::optional<uint64_t> parse_whole(std::string_view text);

/// Reads a hexadecimal number, with or without 0x before it and the colon that Pin puts after it.
std::optional<uint64_t> parse_hex(std::string_view text);

/// Reads a number that may have a decimal point or comma, or an exponent.
std::optional<long double> parse_decimal(std::string_view text);

/// Reads an ISO 8601 time ("2024-01-02T03:04:05.6Z", or with a space) as the time since 1970, or a time of
/// day as the time since midnight.
std::optional<Nanos> parse_date_time(std::string_view text);

/// Returns the time that a clock shows after `before`. A time of day starts again at midnight.
Nanos time_after(Nanos before, Nanos shown);

/// Converts seconds, of which any beyond about 285 years either way are cut off.
Nanos nanos_of_seconds(long double seconds);

/// Reads 1, true or yes as true, and 0, false or no as false. A word may be in any case, or just its initial.
std::optional<bool> parse_flag(std::string_view text);

enum class Operation { read, write, other };

Operation scsi_operation(uint64_t code);

/// Reads an operation's name, its letters in blktrace, or its SCSI code in hexadecimal.
std::optional<Operation> parse_operation(std::string_view text);

/// Reads a whole number or a flag. "never", "inf" and -1 give Request::kNeverAgain.
std::optional<uint64_t> parse_prediction(std::string_view text);

}  // namespace pagecast
