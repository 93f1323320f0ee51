#include "trace/text/row.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/text.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

[[noreturn]] void reject(const Column& column, std::string_view text, const char* expected) {
  throw BadRow(column.name.empty() ? fmt::format("found {}, expected {}", in_quotes(text), expected)
                                   : fmt::format("column {} holds {}, expected {}", in_quotes(column.name),
                                                 in_quotes(text), expected));
}

template <typename Value>
Value expect(std::optional<Value> value, const Column& column, std::string_view text, const char* expected) {
  if (!value) reject(column, text, expected);
  return *value;
}

uint64_t bytes_of_sectors(const Column& column, std::string_view text) {
  const uint64_t sectors = expect(parse_whole(text), column, text, "a number of sectors");
  if (sectors > UINT64_MAX / kSectorBytes) reject(column, text, "fewer than 2^55 sectors");
  return sectors * kSectorBytes;
}

}  // namespace

void check_extent(const Request& request) {
  if (request.length > kMaxRequestBytes)
    throw BadRow(fmt::format("a request of {} bytes is above the limit of 1 GiB", request.length));
  if (request.length > 0 && request.offset > UINT64_MAX - (request.length - 1))
    throw BadRow("the request reaches past 2^64 bytes");
}

bool RowParser::parse(Fields fields, std::vector<Request>& batch) {
  const std::vector<Column>& columns = layout_.columns;
  if (fields.size() < layout_.required || (fields.size() > columns.size() && !layout_.open_ended)) {
    throw BadRow(fmt::format("{} column{}, where {} has {}", fields.size(), fields.size() == 1 ? "" : "s",
                             layout_.format == "csv"
                                 ? "the header"
                                 : (layout_.format == "table" ? "--columns" : "the format " + layout_.format),
                             columns.size()));
  }
  Request request{.length = 1};
  Operation operation = Operation::read;
  std::optional<uint64_t> pc;
  volume_.clear();
  for (size_t i = 0; i < std::min(fields.size(), columns.size()); ++i) {
    const Column& column = columns[i];
    const std::string_view text = fields[i];
    switch (column.role) {
      case Role::ignored:
        break;
      case Role::number:
        expect(parse_decimal(text), column, text, "a number");
        break;
      case Role::time:
        request.time = time_of(column, text);
        break;
      case Role::volume:
      case Role::host:
        volume_.append(volume_.empty() ? "" : ":").append(column.role == Role::host ? lowercase(text) : text);
        break;
      case Role::page:
        request.offset = expect(parse_whole(text), column, text, "a page number, as in the rows around it");
        request.by_page = true;
        break;
      case Role::word:
        if (text.empty()) reject(column, text, "a page's name");
        request.offset = context_.intern_word(text);
        request.by_page = true;
        break;
      case Role::offset:
        request.offset = expect(parse_whole(text), column, text, "a byte offset");
        break;
      case Role::address:
        request.offset = expect(parse_hex(text), column, text, "a hexadecimal address");
        break;
      case Role::sector:
        request.offset = bytes_of_sectors(column, text);
        break;
      case Role::size:
        request.length = expect(parse_whole(text), column, text, "a byte count");
        break;
      case Role::sectors:
        request.length = bytes_of_sectors(column, text);
        break;
      case Role::op:
        operation =
            expect(parse_operation(text), column, text,
                   parse_flag(text) ? "read or write; to say which is 1, name it read or write in --columns"
                                    : "read or write");
        break;
      case Role::read:
      case Role::write:
        operation = expect(parse_flag(text), column, text, "0 or 1") == (column.role == Role::read)
                        ? Operation::read
                        : Operation::write;
        break;
      case Role::prediction:
        if (!text.empty())
          request.prediction =
              expect(parse_prediction(text), column, text, "a request's number, a bit, or never");
        break;
      case Role::pc:
        pc = expect(parse_hex(text), column, text, "a hexadecimal address");
        break;
    }
  }
  if (operation == Operation::other) return false;
  check_extent(request);
  request.write = operation == Operation::write;
  request.volume = context_.intern_volume(volume_);
  if (pc && context_.options().count_pc)
    batch.push_back({.offset = *pc, .length = 1, .volume = request.volume});
  batch.push_back(request);
  return true;
}

Nanos RowParser::time_of(const Column& column, std::string_view text) {
  const auto value = parse_decimal(text);
  if (!value) return expect(parse_date_time(text), column, text, "a number or an ISO 8601 time");
  const Nanos unit = layout_.time_unit != 0 ? layout_.time_unit : context_.settle_time_unit();
  // Windows counts 100 ns ticks from 1601, which is too long ago for 64 bits of nanoseconds.
  constexpr long double kTicksBefore1970 = 116'444'736'000'000'000.0L;
  const long double ticks = unit == 100 && *value >= kTicksBefore1970 ? *value - kTicksBefore1970 : *value;
  const long double nanos = ticks * static_cast<long double>(unit);
  if (std::abs(nanos) < 0x1p63L - 1) return std::llrint(nanos);
  if (context_.options().needs_time)
    reject(column, text, "a time within 292 years; give its unit with --time-unit");
  return INT64_MAX;
}

}  // namespace pagecast
