#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "common/clock.hpp"

/// The values in a row. Each gives nothing for text that is not clearly one.
namespace pagecast {

/// Decimal, or hexadecimal after 0x. Also as spreadsheets write it: "4096.0", "1,048,576", "+7".
std::optional<uint64_t> parse_whole(std::string_view text);

/// With or without 0x. Pin puts a colon after it.
std::optional<uint64_t> parse_hex(std::string_view text);

/// With a decimal point or comma, or an exponent.
std::optional<long double> parse_decimal(std::string_view text);

/// ISO 8601 ("2024-01-02T03:04:05.6Z", or with a space) since 1970, or a time of day since midnight.
std::optional<Nanos> parse_date_time(std::string_view text);

/// 1, true, yes or their opposites.
std::optional<bool> parse_flag(std::string_view text);

enum class Operation { read, write, other };

/// By name, by blktrace's letters, or by SCSI code in hexadecimal.
std::optional<Operation> parse_operation(std::string_view text);

/// A whole number, or Request::kNeverAgain for "never", "inf" or -1.
std::optional<uint64_t> parse_prediction(std::string_view text);

}  // namespace pagecast
