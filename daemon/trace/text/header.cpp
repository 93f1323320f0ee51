#include "trace/text/header.hpp"

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "trace/text/known_tables.hpp"

namespace pagecast {
namespace {

/// Simplified names.
struct HeaderNames {
  Role role;
  std::string_view firm;
  std::string_view weak;  ///< these count only if no column has a firm name with the same meaning
};

constexpr std::array<HeaderNames, 14> kHeaderNames = {{
    {Role::time, " time timestamp ts clocktime arrivaltime arrival issuetime starttime datetime ", ""},
    {Role::volume,
     " volume volumeid volumename vol volid lun lunid disk disknumber disknum diskno diskid diskname device "
     "deviceid devicename devicenumber dev devid devno devname file filename fileid filepath path pathname "
     "inode ino asu ",
     ""},
    {Role::host, " host hostname ", ""},
    {Role::page, " page pages pageid pageno pagenum pagenumber pageindex pfn objid objectid ",
     " block blockid blockno blocknum blocknumber blocknr blk blkno blknum key object item id "},
    {Role::offset, " offset byteoffset offsetbytes offsetinbytes iooffset fileoffset ",
     " address addr position pos "},
    {Role::address, " mem ", ""},
    {Role::sector, " sector lba lbn startsector startlba sectoroffset offsetsectors ", ""},
    {Role::size, " size length len nbytes iosize sizebytes sizeinbytes lengthbytes requestsize reqsize ",
     " bytes numbytes bytecount iobytes iosizebytes "},
    {Role::sectors, " sectors nsectors nrsectors numsectors sectorcount sizesectors lengthsectors ",
     " blocks nblocks nrsector sizeinsectors "},
    {Role::op, " op opcode operation iotype optype rw rwbs readwrite accesstype requesttype ",
     " type action cmd command direction "},
    {Role::read, " read isread ", ""},
    {Role::write, " write iswrite ", ""},
    {Role::prediction, " prediction predicted nextuse nextaccess nextaccessvtime ", " next hint "},
    {Role::pc, " pc ", " ip "},
}};

struct NameMatch {
  Role role = Role::ignored;
  bool weak = false;
  Nanos time_unit = 0;
};

NameMatch match_name(const std::string& name) {
  for (const HeaderNames& names : kHeaderNames) {
    if (is_among(name, names.firm)) return {names.role};
    if (is_among(name, names.weak)) return {names.role, true};
  }
  constexpr std::array<std::pair<std::string_view, Nanos>, 9> kSuffixes = {{{"ns", 1},
                                                                            {"nsec", 1},
                                                                            {"us", kMicrosecond},
                                                                            {"usec", kMicrosecond},
                                                                            {"ms", kMillisecond},
                                                                            {"msec", kMillisecond},
                                                                            {"s", kSecond},
                                                                            {"sec", kSecond},
                                                                            {"seconds", kSecond}}};
  for (const auto& [suffix, unit] : kSuffixes) {
    if (name.ends_with(suffix) && is_among(name.substr(0, name.size() - suffix.size()), kHeaderNames[0].firm))
      return {Role::time, false, unit};
  }
  return {};
}

std::optional<Layout> match_known_header(const KnownTable& table, Fields names, const TableSample& rows,
                                         bool told) {
  Layout layout = table.layout;
  layout.columns.clear();
  for (const std::string_view name : names) layout.columns.push_back({Role::ignored, std::string(name)});
  std::vector<ColumnSample> in_known_order;
  for (size_t i = 0; i < table.layout.columns.size(); ++i) {
    const Column& known = table.layout.columns[i];
    const size_t at = std::ranges::find(names, known.name, simplified_name) - names.begin();
    if (at == names.size() && i < table.layout.required) return {};
    in_known_order.push_back(at == names.size() ? ColumnSample() : rows[at]);
    if (at == names.size() || (known.role == Role::time && layout.find(Role::time) != nullptr)) continue;
    layout.columns[at].role = known.role;
    layout.columns[at].operation = known.operation;
  }
  if (!told && !table.is_evident(TableSample(std::move(in_known_order), rows.rows()))) return {};
  layout.require_used_columns();
  return layout;
}

}  // namespace

std::optional<Layout> layout_of_header(Fields names) {
  Layout layout{.format = "csv", .columns = std::vector<Column>(names.size())};
  for (const bool weak : {false, true}) {
    const Layout firmer = layout;
    for (size_t i = 0; i < names.size(); ++i) {
      const NameMatch match = match_name(simplified_name(names[i]));
      layout.columns[i].name = names[i];
      if (match.role == Role::ignored || match.weak != weak) continue;
      if (weak && firmer.find_meaning(match.role) != nullptr) continue;
      layout.columns[i].role = match.role;
      if (match.role == Role::time) layout.time_unit = match.time_unit;
    }
  }
  if (layout.find_meaning(Role::page) == nullptr) return {};

  const bool only_by_page = std::ranges::all_of(layout.columns, [](const Column& column) {
    return meaning_of(column.role) != Role::page || column.role == Role::page;
  });
  const bool from_pin = layout.find(Role::pc) != nullptr && layout.find(Role::address) != nullptr;
  for (Column& column : layout.columns) {
    if ((only_by_page && meaning_of(column.role) == Role::size) || (column.role == Role::pc && !from_pin))
      column.role = Role::ignored;
  }
  if (from_pin) layout.format = "pin";
  layout.open_ended = from_pin;
  layout.require_used_columns();
  return layout;
}

std::optional<Layout> layout_of_known_header(Fields names, const TableSample& rows,
                                             const std::string& format) {
  for (const KnownTable& table : headed_tables()) {
    const bool told = format == table.layout.format;
    if (!told && !format.empty() && format != "csv") continue;
    if (std::optional<Layout> layout = match_known_header(table, names, rows, told)) return layout;
  }
  return {};
}

std::vector<std::string> words_in_name(std::string_view name) {
  std::vector<std::string> words;
  char before = ' ';
  for (const char letter : name) {
    const auto is_upper = [](char c) { return c >= 'A' && c <= 'Z'; };
    const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };
    const bool in_word = is_lower(before) ? is_lower(letter) : is_upper(before);
    if (is_upper(letter) || is_lower(letter))
      (in_word ? words.back() : words.emplace_back()) += lowercase({&letter, 1});
    before = letter;
  }
  return words;
}

bool has_word(std::string_view name, std::string_view words) {
  return std::ranges::any_of(words_in_name(name),
                             [&](const std::string& word) { return is_among(word, words); });
}

bool has_large_unit(std::string_view name) {
  const std::string simple = simplified_name(name);
  return std::ranges::any_of(
      std::initializer_list<const char*>{"kb", "kib", "kbytes", "mb", "mib", "pages", "pagecount"},
      [&](const char* unit) { return simple.ends_with(unit); });
}

std::string simplified_name(std::string_view name) {
  std::string simple = lowercase(name);
  if (const size_t micro = simple.find("µ"); micro != std::string::npos) simple.replace(micro, 2, "u");
  std::erase_if(simple, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return simple;
}

}  // namespace pagecast
