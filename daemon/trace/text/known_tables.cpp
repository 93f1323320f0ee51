#include "trace/text/known_tables.hpp"

#include <array>

#include "base/lists.hpp"
#include "base/text.hpp"
#include "trace/text/evidence.hpp"

namespace pagecast {
namespace {

std::optional<Operation> fio_direction(std::string_view text) {
  constexpr std::array kDirections = {Operation::read, Operation::write, Operation::other};
  const auto code = parse_whole(text);
  return code && *code < kDirections.size() ? std::optional(kDirections[*code]) : std::nullopt;
}

/// CacheLib's copies of the traces name the operation, and Baleen's number it.
std::optional<Operation> tectonic_operation(std::string_view text) {
  const std::string word = lowercase(text);
  if (word.starts_with("get") || word == "1" || word == "2" || word == "5") return Operation::read;
  if (word.starts_with("put") || word == "3" || word == "4" || word == "6") return Operation::write;
  return word == "100" || !parse_whole(word) ? std::optional(Operation::other) : std::nullopt;
}

std::optional<Operation> memcached_operation(std::string_view text) {
  const std::string word = lowercase(text);
  if (word == "get" || word == "gets") return Operation::read;
  for (const char* change : {"set", "add", "replace", "cas", "append", "prepend", "incr", "decr"}) {
    if (word == change) return Operation::write;
  }
  return word == "delete" ? std::optional(Operation::other) : std::nullopt;
}

}  // namespace

const std::vector<KnownTable>& headerless_tables() {
  using enum Role;
  static const std::vector<Column> pin = {{pc, "PC"}, {op, "operation"}, {address, "memory"}};
  static const std::vector<KnownTable> tables = {
      {{"msr",
        {{time, "time"},
         {host, "host"},
         {volume, "disk"},
         {op, "type"},
         {offset, "offset"},
         {size, "size"},
         {ignored, "latency"}},
        7,
        false,
        100},
       is_msr},
      {{"spc",
        {{volume, "ASU"}, {sector, "LBA"}, {size, "size"}, {op, "opcode"}, {time, "time"}},
        5,
        true,
        kSecond},
       is_spc},
      {{"alibaba",
        {{disk, "device"}, {op, "opcode"}, {offset, "offset"}, {size, "length"}, {time, "time"}},
        5,
        false,
        kMicrosecond},
       is_alibaba},
      {{"tencent",
        {{time, "time"}, {sector, "offset"}, {sectors, "size"}, {write, "type"}, {disk, "id"}},
        5,
        false,
        kSecond},
       is_tencent},
      {{"systor",
        {{time, "time"},
         {ignored, "response"},
         {op, "type"},
         {disk, "LUN"},
         {offset, "offset"},
         {size, "size"}},
        6,
        false,
        kSecond},
       is_systor},
      {{"fiu",
        {{time, "time"},
         {number, "pid"},
         {process, "process"},
         {sector, "LBA"},
         {sectors, "size"},
         {op, "operation"},
         {disk, "major"},
         {disk, "minor"},
         {ignored, "MD5"}},
        9,
        false,
        1},
       is_fiu},
      {{"disksim",
        {{time, "time"}, {disk, "device"}, {sector, "block"}, {sectors, "size"}, {read, "flag"}},
        5},
       is_disksim},
      {{"fio-log",
        {{time, "time"},
         {number, "value"},
         {op, "direction", fio_direction},
         {size, "size"},
         {offset, "offset"}},
        5,
        true,
        kMillisecond},
       is_fio_log},
      {{"twitter",
        {{time, "time"},
         {word, "key"},
         {number, "key size"},
         {number, "value size"},
         {number, "client"},
         {op, "operation", memcached_operation},
         {number, "TTL"}},
        7,
        false,
        kSecond}},
      {{"arc", {{sector, "start"}, {sectors, "length"}, {number, "ignored"}, {number, "number"}}, 4}, is_arc},
      {{"pin", pin, 3}, is_pin},
      {{"pin", {pin[0], pin[1], pin[2], {size, "size"}}, 3, true}, is_pin_with_sizes},
      {{"pin", pin, 3, true}, is_pin},
      {{"address", {{address, "address"}, {op, "operation"}}, 2},
       [](const TableSample& rows) { return are_addresses(rows[0]); }},
      {{"address", {{op, "operation"}, {address, "address"}}, 2},
       [](const TableSample& rows) { return are_addresses(rows[1]); }},
      {{"pages", {{page, ""}}, 1}, is_list_of_pages},
      {{"words", {{word, ""}}, 1}},
  };
  return tables;
}

const std::vector<KnownTable>& headed_tables() {
  using enum Role;
  static const std::vector<KnownTable> tables = {
      {{"biosnoop",
        {{process, "comm"},
         {number, "pid"},
         {volume, "disk"},
         {op, "t"},
         {sector, "sector"},
         {size, "bytes"},
         {time, "times"},
         {time, "timestamp"}},
        6,
        false,
        kSecond,
        true}},
      {{"iosnoop",
        {{process, "comm"},
         {number, "pid"},
         {op, "type"},
         {volume, "dev"},
         {sector, "block"},
         {size, "bytes"},
         {time, "starts"},
         {time, "ends"}},
        6,
        false,
        kSecond,
        true}},
      {{"tencent",
        {{time, "timestamp"}, {sector, "offset"}, {sectors, "size"}, {write, "iotype"}, {volume, "volumeid"}},
        5},
       has_tencents_units},
      {{"thesios",
        {{volume, "filename"},
         {offset, "fileoffset"},
         {size, "requestiosizebytes"},
         {op, "optype"},
         {time, "starttime"}},
        4,
        false,
        kSecond}},
      {{"tectonic",
        {{volume, "blockid"},
         {offset, "iooffset"},
         {size, "iosize"},
         {op, "opname", tectonic_operation},
         {time, "optime"},
         {time, "time"},
         {volume, "rsshardid"}},
        4}},
  };
  return tables;
}

std::string layout_names() {
  std::vector<std::string> names;
  for (const auto* tables : {&headed_tables(), &headerless_tables()}) {
    for (const KnownTable& table : *tables) add_once(names, table.layout.format);
  }
  return join(names, ", ");
}

bool is_tracers_remark(std::string_view line) {
  return line.starts_with("Tracing block I/O") || line.starts_with("Ending tracing") || trim(line) == "^C";
}

}  // namespace pagecast
