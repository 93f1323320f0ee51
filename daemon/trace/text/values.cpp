#include "trace/text/values.hpp"

#include <absl/time/time.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <string>

#include "base/text.hpp"
#include "trace/request.hpp"

namespace pagecast {
namespace {

std::optional<uint64_t> parse_digits(std::string_view text, int base) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
  if (error != std::errc() || end != text.end()) return {};
  return value;
}

bool strip_hex_prefix(std::string_view& text) {
  if (!text.starts_with("0x") && !text.starts_with("0X")) return false;
  text.remove_prefix(2);
  return true;
}

std::optional<uint64_t> parse_grouped(std::string_view text, std::string_view separator) {
  std::string digits;
  size_t groups = 0;
  for (size_t at = 0; (at = text.rfind(separator)) != std::string_view::npos;
       text = text.substr(0, at), ++groups) {
    if (text.size() - at - separator.size() != 3) return {};
    digits.insert(0, text.substr(text.size() - 3));
  }
  if (groups == 0 || text.empty() || text.size() > 3 || text[0] == '0') return {};
  // "4.096" and "4,000" may be fractions. "4,096" as a fraction would be no whole number.
  if (groups == 1 && (separator == "." || (separator == "," && digits == "000"))) return {};
  return parse_digits(std::string(text) + digits, 10);
}

/// A spreadsheet rounds long numbers to a few digits, so "1.5E+06" is good only with all of them. Up to two
/// zeros may be implied if that gives whole sectors, as in "4.096E+04", which rounding would seldom do.
std::optional<uint64_t> parse_scientific(std::string_view mantissa, std::string_view exponent) {
  const auto power = parse_digits(exponent.substr(exponent.starts_with('+') ? 1 : 0), 10);
  const size_t point = std::min(mantissa.find_first_of(".,"), mantissa.size());
  // With neither a point nor a sign, it could be hexadecimal.
  if (!power || *power > 19 || point == 0 || (point == mantissa.size() && !exponent.starts_with('+')))
    return {};
  std::string digits = std::string(mantissa).erase(point, 1);
  const size_t given = digits.size();
  const size_t needed = *power + point;
  if (needed > given + 2 || digits.find_first_not_of('0', needed) != std::string::npos) return {};
  digits.resize(needed, '0');
  const auto value = parse_digits(digits, 10);
  return value && needed > given && *value % kSectorBytes != 0 ? std::nullopt : value;
}

bool is_any(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

}  // namespace

std::optional<uint64_t> parse_whole(std::string_view text) {
  if (const auto plain = parse_digits(text, 10)) return plain;
  if (strip_hex_prefix(text)) return parse_digits(text, 16);
  if (text.starts_with('+')) return parse_digits(text.substr(1), 10);
  for (const char* separator : {",", ".", " ", "'", "_", "\xc2\xa0", "\xe2\x80\xaf"}) {
    if (const auto grouped = parse_grouped(text, separator)) return grouped;
  }
  const size_t point = text.find_first_of(".,");
  if (const size_t exponent = text.find_first_of("eE"); exponent != std::string_view::npos)
    return parse_scientific(text.substr(0, exponent), text.substr(exponent + 1));
  if (point == std::string_view::npos || text.find_first_not_of('0', point + 1) != std::string_view::npos)
    return {};
  const bool could_be_thousands = point <= 3 && text.size() - point == 4 && text[0] != '0';
  return could_be_thousands ? std::nullopt : parse_digits(text.substr(0, point), 10);
}

std::optional<uint64_t> parse_hex(std::string_view text) {
  // Pin tools go on with fields such as "; thread: 7".
  const size_t mark = strip_hex_prefix(text) ? text.find_first_of(";,") : std::string_view::npos;
  if (mark != std::string_view::npos) {
    const std::string_view rest = text.substr(mark + 1);
    if (rest.empty() || rest.find_first_of(":=") != std::string_view::npos) text = text.substr(0, mark);
  }
  if (text.ends_with(':')) text.remove_suffix(1);
  return parse_digits(text, 16);
}

std::optional<long double> parse_decimal(std::string_view text) {
  const size_t point = std::min(text.find_first_of(".,"), text.size());
  const std::string_view fraction = text.substr(std::min(point + 1, text.size()));
  const auto whole = parse_digits(text.substr(0, point), 10);
  const auto part = fraction.empty() ? 0 : parse_digits(fraction, 10);
  if (whole && part) {
    long double scale = 1;
    for (size_t i = 0; i < fraction.size(); ++i) scale *= 10;
    return static_cast<long double>(*whole) + static_cast<long double>(*part) / scale;
  }
  if (const auto grouped = parse_whole(text)) return static_cast<long double>(*grouped);
  std::string with_point(text);
  // With both, the later is the decimal mark and the other groups thousands.
  if (const size_t last = text.find_last_of(".,");
      last != std::string_view::npos && text[last] != text[point]) {
    std::erase(with_point, text[point]);
  }
  std::ranges::replace(with_point, ',', '.');
  long double value = 0;
  const char* end = with_point.data() + with_point.size();
  const auto parsed = std::from_chars(with_point.data(), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end || !std::isfinite(value)) return {};
  return value;
}

std::optional<Nanos> parse_date_time(std::string_view text) {
  for (const char* format : {"%Y-%m-%d%ET%H:%M:%E*S%Ez", "%Y-%m-%d%ET%H:%M:%E*S", "%Y-%m-%d %H:%M:%E*S%Ez",
                             "%Y-%m-%d %H:%M:%E*S", "%H:%M:%E*S"}) {
    absl::Time time;
    if (absl::ParseTime(format, std::string(text), &time, nullptr)) return absl::ToUnixNanos(time);
  }
  return {};
}

std::optional<bool> parse_flag(std::string_view text) {
  const std::string word = lowercase(text);
  if (is_any(word, {"true", "t", "yes", "y"})) return true;
  if (is_any(word, {"false", "f", "no", "n"})) return false;
  const auto number = parse_whole(text);
  if (!number || *number > 1) return {};
  return *number == 1;
}

Nanos time_after(Nanos before, Nanos shown) {
  constexpr Nanos kDay = kSecond * 24 * 3600;
  if (shown < 0 || shown >= kDay || before >= INT64_MAX - 2 * kDay) return std::max<Nanos>(shown, 0);
  const Nanos same_day = before - before % kDay + shown;
  return same_day + (before - same_day > kDay / 2 ? kDay : 0);
}

Nanos nanos_of_seconds(long double seconds) {
  return std::llrint(std::clamp(seconds, -9e9L, 9e9L) * kSecond);
}

Operation scsi_operation(uint64_t code) {
  // READ and WRITE with commands of 6, 10, 12 and 16 bytes, and then WRITE AND VERIFY.
  if (code == 0x08 || code == 0x28 || code == 0xa8 || code == 0x88) return Operation::read;
  if (code == 0x0a || code == 0x2a || code == 0xaa || code == 0x8a) return Operation::write;
  return code == 0x2e || code == 0xae || code == 0x8e ? Operation::write : Operation::other;
}

std::optional<Operation> parse_operation(std::string_view text) {
  if (text == "R") return Operation::read;
  if (text == "W") return Operation::write;
  const bool prefixed = strip_hex_prefix(text);
  const std::string word = lowercase(text);
  if (const auto code = word.size() == 2 ? parse_digits(word, 16) : std::nullopt) {
    const Operation operation = scsi_operation(*code);
    // SYNCHRONIZE CACHE and UNMAP. Any other number is more likely to be no code at all.
    if (operation != Operation::other || is_any(word, {"35", "91", "42"})) return operation;
  }
  if (prefixed) return {};
  if (is_any(word,
             {"r", "read", "rd", "get", "load", "l", "pread", "pread64", "readv", "preadv", "get_lease"}))
    return Operation::read;
  if (is_any(word, {"w", "write", "wr", "set", "put", "store", "s", "pwrite", "pwrite64", "writev", "pwritev",
                    "set_lease"}))
    return Operation::write;
  if (is_any(word, {"trim", "discard", "unmap", "flush", "sync", "fsync", "datasync", "fdatasync", "syncfs",
                    "sync_file_range", "delete", "open", "close"}))
    return Operation::other;
  // blktrace: an optional flush, the operation, and then its modifiers.
  const size_t at = word.size() > 1 && word[0] == 'f' ? 1 : 0;
  if (word.empty() || word.find_first_not_of("fasmbeu", at + 1) != std::string::npos) return {};
  if (word[at] == 'r') return Operation::read;
  if (word[at] == 'w') return Operation::write;
  if (word[at] == 'd' || word[at] == 'n' || word[at] == 'f') return Operation::other;
  return {};
}

std::optional<uint64_t> parse_prediction(std::string_view text) {
  if (const auto number = parse_whole(text)) return *number >= INT64_MAX ? Request::kNeverAgain : *number;
  if (is_any(lowercase(text), {"never", "inf", "infinity", "-1"})) return Request::kNeverAgain;
  if (const auto bit = parse_flag(text)) return *bit ? 1 : 0;
  return {};
}

}  // namespace pagecast
