#include "trace/text/row.hpp"

#include <fmt/core.h>

#include <algorithm>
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

RowParser::RowParser(Layout layout, TraceContext& context) : layout_(std::move(layout)), context_(context) {
  if (const Column* process = layout_.find(Role::process)) process_column_ = process - layout_.columns.data();
}

Fields RowParser::align(Fields fields) {
  const size_t width = layout_.columns.size();
  if (!process_column_ || fields.size() == width || fields.size() + 1 < width) return fields;
  const Fields after = fields.last(width - *process_column_ - 1);
  aligned_.assign(fields.begin(), fields.begin() + static_cast<ptrdiff_t>(*process_column_));
  aligned_.emplace_back();
  aligned_.insert(aligned_.end(), after.begin(), after.end());
  return aligned_;
}

RowKind RowParser::parse(Fields fields, std::vector<Request>& batch) {
  if (process_column_) fields = align(fields);
  try {
    return parse_aligned(fields, batch);
  } catch (const BadRow&) {
    if (lacks_data(fields)) return RowKind::other_operation;
    throw;
  }
}

bool RowParser::lacks_data(Fields fields) const {
  const auto field = [&](Role role) {
    const Column* column = layout_.find(role);
    const size_t index = column == nullptr ? SIZE_MAX : static_cast<size_t>(column - layout_.columns.data());
    return index < fields.size() ? fields[index] : "";
  };
  // biosnoop prints no disk for a command such as INQUIRY, which moves the process's id into its place.
  if (layout_.from_tracer) {
    return fields.size() == layout_.columns.size() && !parse_whole(field(Role::number)) &&
           parse_whole(field(Role::volume)) && parse_operation(field(Role::op));
  }
  const bool has_gaps = fields.size() < layout_.required || std::ranges::count(fields, "") > 0;
  return has_gaps && field(Role::op).size() > 3 && parse_operation(field(Role::op)) == Operation::other;
}

RowKind RowParser::parse_aligned(Fields fields, std::vector<Request>& batch) {
  const std::vector<Column>& columns = layout_.columns;
  if (fields.size() < layout_.required || (fields.size() > columns.size() && !layout_.open_ended)) {
    throw BadRow(fmt::format("{} column{}, where {} has {}", fields.size(), fields.size() == 1 ? "" : "s",
                             layout_.format == "csv"
                                 ? "the header"
                                 : (layout_.format == "table" ? "--columns" : "the format " + layout_.format),
                             columns.size()));
  }
  Request request{.length = 1};
  std::optional<Operation> operation = Operation::read;
  std::optional<uint64_t> pc;
  volume_.clear();
  for (size_t i = 0; i < std::min(fields.size(), columns.size()); ++i) {
    const Column& column = columns[i];
    const std::string_view text = fields[i];
    switch (column.role) {
      case Role::ignored:
      case Role::process:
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
      case Role::disk:
        volume_.append(volume_.empty() ? "" : ":") +=
            std::to_string(expect(parse_whole(text), column, text, "a disk's number"));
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
        if (layout_.from_tracer && (text == "-1" || text == "18446744073709551615"))
          return RowKind::other_operation;
        request.offset = bytes_of_sectors(column, text);
        break;
      case Role::size:
        request.length = expect(parse_whole(text), column, text, "a byte count");
        break;
      case Role::sectors:
        request.length = bytes_of_sectors(column, text);
        break;
      case Role::op:
        operation = column.operation(text);
        if (!operation && !text.empty()) {
          reject(column, text,
                 parse_flag(text) ? "read or write; to say which is 1, name it read or write in --columns"
                                  : "read or write");
        }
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
  if (!operation) return RowKind::no_operation;
  if (operation == Operation::other || (layout_.from_tracer && request.length == 0))
    return RowKind::other_operation;
  check_extent(request);
  request.write = operation == Operation::write;
  request.volume = context_.intern_volume(volume_);
  if (pc && context_.options().count_pc)
    batch.push_back({.offset = *pc, .length = 1, .volume = request.volume});
  batch.push_back(request);
  return RowKind::request;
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
