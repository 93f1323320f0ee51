#include "trace/text/evidence.hpp"

#include <bit>
#include <cmath>

#include "trace/request.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

/// In seconds since 1970.
constexpr long double kYear2001 = 1e9;
constexpr long double kYear2096 = 4e9;

bool has_any_of(std::string_view text, std::string_view letters) {
  return text.find_first_of(letters) != std::string_view::npos;
}

bool is_plain_decimal(std::string_view text) {
  return text.find_first_not_of("0123456789") == std::string_view::npos;
}

bool at_most_one_fails(std::initializer_list<bool> signs) { return std::ranges::count(signs, false) <= 1; }

bool are_whole_sectors(const ColumnSample& bytes) { return bytes.most_multiples_of(kSectorBytes); }

/// A disk moves no fewer than 512 bytes, so many smaller numbers count sectors.
bool are_sector_counts(const ColumnSample& sizes) {
  return sizes.most_within(1, 65536) && !sizes.most_within(kSectorBytes, INFINITY);
}

bool are_small_ids(const ColumnSample& ids) { return ids.most_within(0, 4095) && ids.all(parse_whole); }

bool has_fios_spacing(const TableSample& rows) { return rows.first_line.find(", ") != std::string::npos; }

bool starts_as_fio_log(const TableSample& rows) {
  return rows[0].all(parse_whole) && rows[0].seldom_falls() && rows[1].all(parse_whole) &&
         rows[2].most_within(0, 2);
}

bool is_fio_priority(std::string_view text) { return text == "0" || text == "1" || text.starts_with("0x"); }

// Simulators of memory put a rising count of cycles where Pin has the program counter. With more columns,
// that could be a trace of disks.
bool starts_as_pin(const TableSample& rows) {
  const auto is_pins_counter = [](std::string_view pc) { return pc.starts_with("0x") && pc.ends_with(':'); };
  if (rows[0].most(is_pins_counter)) return rows[2].holds_hexadecimal();
  return are_addresses(rows[2]) &&
         (are_addresses(rows[0]) || (rows.width() == 3 && rows[0].most_steps_within(1, INFINITY)));
}

}  // namespace

bool is_msr(const TableSample& rows) {
  const auto is_spelled_out = [](std::string_view operation) { return operation.size() >= 4; };
  return at_most_one_fails({!rows[1].most(parse_decimal), are_small_ids(rows[2]),
                            rows[3].most(is_spelled_out),
                            are_whole_sectors(rows[4]) && are_whole_sectors(rows[5])});
}

bool is_spc(const TableSample& rows) {
  return are_small_ids(rows[0]) && !rows[1].holds_byte_offsets() && are_whole_sectors(rows[2]) &&
         rows[3].holds_operations() && rows[4].seldom_falls();
}

bool is_alibaba(const TableSample& rows) {
  return rows[0].most_within(0, 1e6) && rows[1].holds_operations() && are_whole_sectors(rows[2]) &&
         are_whole_sectors(rows[3]) && rows[4].most_within(kYear2001 * 1e6, kYear2096 * 1e6);
}

bool is_systor(const TableSample& rows) {
  return rows[0].most_within(kYear2001, kYear2096) && !rows[1].most(parse_whole) &&
         rows[2].holds_operations() && are_small_ids(rows[3]) && are_whole_sectors(rows[4]) &&
         are_whole_sectors(rows[5]);
}

bool is_tencent(const TableSample& rows) {
  const bool could_be_disksim = are_small_ids(rows[1]) && rows[4].holds_flags();
  return rows[0].most_within(kYear2001, kYear2096) && rows[0].all(parse_whole) &&
         rows[0].most_steps_within(-60, 3600) && has_tencents_units(rows) && !could_be_disksim;
}

bool has_tencents_units(const TableSample& rows) {
  // Large requests are multiples of 512 in either unit. Then the offsets must not be.
  return rows[3].most(parse_flag) &&
         (are_sector_counts(rows[2]) || (rows[2].most_within(1, 2048) && !are_whole_sectors(rows[1])));
}

bool is_fiu(const TableSample& rows) {
  const auto is_md5 = [](std::string_view text) { return text.size() >= 32; };
  return rows[5].holds_operations() && are_small_ids(rows[6]) && rows[8].most(is_md5);
}

// Other traces have the same five numbers in bytes, or between commas and with 1 for a write.
bool is_disksim(const TableSample& rows) {
  const auto is_usual = [](std::string_view sectors) {
    const uint64_t count = parse_whole(sectors).value_or(0);
    return count <= 64 || count % 8 == 0;
  };
  return rows[3].most(is_usual) && !has_any_of(rows.first_line, ",;|") && rows.rows() > 1 &&
         rows[0].seldom_falls() && are_small_ids(rows[1]) && !rows[2].most_within(0, 2) &&
         !rows[2].holds_byte_offsets() && are_sector_counts(rows[3]) && !is_tencent(rows);
}

// Other replayers write the same columns, with 1 for a read.
bool is_fio_log(const TableSample& rows) {
  const bool ends_with_priority = rows.width() > 5 && rows[5].all(is_fio_priority);
  const bool has_offsets = ends_with_priority || !rows[4].all(is_fio_priority);
  return starts_as_fio_log(rows) && rows[3].most_within(1, INFINITY) && has_offsets &&
         at_most_one_fails({has_fios_spacing(rows), are_whole_sectors(rows[3]), ends_with_priority});
}

bool is_fio_log_without_offsets(const TableSample& rows) {
  const bool averaged = rows[3].most_within(0, 0);
  const bool no_offsets = rows.width() <= 5 && are_whole_sectors(rows[3]) && rows[4].all(is_fio_priority);
  return rows.width() >= 4 && has_fios_spacing(rows) && starts_as_fio_log(rows) && (averaged || no_offsets);
}

// The last column numbers the requests, or is 0 throughout. The third is small, and never falls.
bool is_arc(const TableSample& rows) {
  const bool numbered = rows.rows() > 1 && rows[3].most_steps_within(1, 1);
  const bool zeros = rows[2].most_within(0, 0) && rows[3].distinct() == 1 && rows[3].most_within(0, 0);
  // Requests of several sectors do not creep forward by one, as a clock does.
  const bool starts_with_time =
      rows.rows() > 2 && rows[0].most_steps_within(0, 1) && !rows[1].most_within(1, 1);
  return (numbered || zeros) && are_sector_counts(rows[1]) && rows[2].most_within(0, 255) &&
         std::ranges::is_sorted(rows[2].numbers()) && !starts_with_time;
}

bool is_pin(const TableSample& rows) {
  const bool fourth_could_be_size =
      !rows[3].empty() && rows[3].most_within(kSectorBytes, kMaxRequestBytes) && are_whole_sectors(rows[3]);
  return starts_as_pin(rows) && !fourth_could_be_size;
}

// The fourth field could also be the value that was read, or a thread's id.
bool is_pin_with_sizes(const TableSample& rows) {
  const auto is_size = [](std::string_view text) { return text[0] != '0' && parse_whole(text); };
  const auto is_usual = [](std::string_view text) {
    return std::has_single_bit(parse_whole(text).value_or(0));
  };
  return starts_as_pin(rows) && rows[3].all(is_size) &&
         (rows[3].most(is_usual) || rows[3].most_within(1, 64));
}

// If every row is like "1,024", they could be two columns.
bool is_list_of_pages(const TableSample& rows) {
  const auto is_grouped = [](std::string_view id) {
    return id.size() > 4 && has_any_of(id.substr(id.size() - 4, 1), ", ");
  };
  // One in four page ids is a multiple of 4, and most addresses of data are.
  const bool aligned =
      could_be_memory(rows[0]) && rows[0].distinct() >= 4 &&
      rows[0].most([](std::string_view text) { return parse_hex(text).value_or(1) % 4 == 0; });
  // Offsets of whole pages give the same misses as ids do, so review_ids() only warns of them.
  const bool odd_offsets = rows[0].holds_byte_offsets() && !rows[0].most_multiples_of(4096);
  return !aligned && !odd_offsets && (has_any_of(rows.first_line, "\"") || !rows[0].all(is_grouped));
}

// Hashes are longer.
bool could_be_memory(const ColumnSample& column) {
  return are_addresses(column) && !column.most(is_plain_decimal) && column.most([](std::string_view text) {
    const uint64_t address = parse_hex(text).value_or(0);
    return address >= 1 << 20 && address < uint64_t{1} << 48;
  });
}

// Letters such as "a" and "b" are more likely to name pages.
bool are_addresses(const ColumnSample& column) {
  return column.holds_hexadecimal() && column.most([](std::string_view text) { return text.size() > 2; });
}

}  // namespace pagecast
