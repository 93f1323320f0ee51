#include "trace/text/layout.hpp"

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

struct RoleText {
  Role role;
  std::string_view name;     ///< in --columns; empty if it cannot be asked for
  std::string_view meaning;  ///< in the report; empty if it is not worth saying
  /// Header names, in lower case without punctuation. Those after the bar count only if no other
  /// column has that meaning.
  std::string_view header_names;
};

constexpr std::array<RoleText, 15> kRoles = {{
    {Role::time, "time", "",
     " time timestamp ts clocktime arrivaltime arrival issuetime starttime datetime "},
    {Role::volume, "volume", "the volume",
     " volume volumeid vol lun disk disknumber diskno diskid device deviceid dev file filename fileid path "
     "inode asu "},
    {Role::host, "", "the volume's host", " host hostname "},
    {Role::page, "page", "a page id",
     " page pages pageid pageno pagenum pagenumber pageindex pfn objid objectid | block blockid blockno "
     "blocknum blocknumber key object item id "},
    {Role::word, "", "a page's name", ""},
    {Role::offset, "offset", "in bytes",
     " offset byteoffset offsetbytes offsetinbytes iooffset fileoffset | address addr position pos "},
    {Role::address, "", "a hexadecimal address", " mem "},
    {Role::sector, "sector", "in 512-byte sectors",
     " sector lba lbn startsector startlba sectoroffset offsetsectors "},
    {Role::size, "size", "in bytes",
     " size length len nbytes iosize sizebytes sizeinbytes lengthbytes requestsize reqsize | bytes "},
    {Role::sectors, "sectors", "in 512-byte sectors",
     " sectors nsectors nrsectors numsectors sectorcount sizesectors lengthsectors | blocks nblocks "},
    {Role::op, "op", "",
     " op opcode operation iotype optype rw rwbs readwrite accesstype requesttype | type action cmd command "
     "direction "},
    {Role::read, "read", "1 for a read", " read isread "},
    {Role::write, "write", "1 for a write", " write iswrite "},
    {Role::prediction, "prediction", "",
     " prediction predicted nextuse nextaccess nextaccessvtime | next hint "},
    {Role::pc, "", "", " pc | ip "},
}};

/// Roles that cannot be in one table together share a meaning.
Role meaning_of(Role role) {
  if (role == Role::word || role == Role::offset || role == Role::address || role == Role::sector)
    return Role::page;
  if (role == Role::read || role == Role::write) return Role::op;
  return role == Role::sectors ? Role::size : role;
}

bool is_single(Role role) { return role != Role::ignored && role != Role::volume && role != Role::host; }

const Column* find_meaning(const std::vector<Column>& columns, Role role) {
  const auto found = std::ranges::find(columns, meaning_of(role),
                                       [](const Column& column) { return meaning_of(column.role); });
  return found == columns.end() ? nullptr : &*found;
}

std::string simplified(std::string_view name) {
  std::string simple = lowercase(name);
  if (const size_t micro = simple.find("µ"); micro != std::string::npos) simple.replace(micro, 2, "u");
  std::erase_if(simple, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return simple;
}

struct NameMatch {
  Role role = Role::ignored;
  bool weak = false;
  Nanos time_unit = 0;
  bool size_in_unknown_unit = false;
};

NameMatch match_name(const std::string& name) {
  if (name.empty()) return {};
  for (const RoleText& text : kRoles) {
    const size_t at = text.header_names.find(' ' + name + ' ');
    if (at != std::string_view::npos) return {text.role, at > text.header_names.find('|')};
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
    if (!name.ends_with(suffix)) continue;
    const std::string stem = ' ' + name.substr(0, name.size() - suffix.size()) + ' ';
    if (kRoles[0].header_names.find(stem) != std::string_view::npos) return {Role::time, false, unit};
  }
  // Ignoring "size_kb" would silently make every request one page long.
  if (name.starts_with("size") || name.starts_with("length")) return {.size_in_unknown_unit = true};
  return {};
}

/// A trailing column that is ignored or a prediction may be left empty.
size_t required_of(const std::vector<Column>& columns) {
  size_t required = columns.size();
  while (required > 0 &&
         (columns[required - 1].role == Role::ignored || columns[required - 1].role == Role::prediction))
    --required;
  return required;
}

}  // namespace

const Column* Layout::find(Role role) const {
  const auto found = std::ranges::find(columns, role, &Column::role);
  return found == columns.end() ? nullptr : &*found;
}

std::string Layout::describe() const {
  std::vector<std::string> parts;
  for (const Column& column : columns) {
    const auto* text = std::ranges::find(kRoles, column.role, &RoleText::role);
    if (text != kRoles.end() && !text->meaning.empty())
      parts.push_back((column.name.empty() ? "each row" : visible(column.name)) + " is " +
                      std::string(text->meaning));
  }
  if (find_meaning(columns, Role::size) == nullptr) parts.emplace_back("each request is one page");
  if (find_meaning(columns, Role::op) == nullptr) parts.emplace_back("all are reads");
  return join(parts, "; ");
}

const std::vector<Layout>& fixed_layouts() {
  using enum Role;
  static const std::vector<Layout> layouts = {
      {"msr",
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
      {"spc",
       {{volume, "ASU"}, {sector, "LBA"}, {size, "size"}, {op, "opcode"}, {time, "time"}},
       5,
       true,
       kSecond},
      {"arc", {{sector, "start"}, {sectors, "length"}, {number, "ignored"}, {number, "number"}}, 4},
      {"pin", {{pc, "PC"}, {op, "operation"}, {address, "memory"}}, 3},
      {"pin",
       {{pc, "PC"}, {op, "operation"}, {address, "memory"}, {size, "size"}, {ignored, "prefetched"}},
       4},
      {"address", {{address, "address"}, {op, "operation"}}, 2},
      {"address", {{op, "operation"}, {address, "address"}}, 2},
      {"pages", {{page, ""}}, 1},
      {"words", {{word, ""}}, 1},
  };
  return layouts;
}

std::string layout_names() {
  std::vector<std::string> names;
  for (const Layout& layout : fixed_layouts()) {
    if (names.empty() || names.back() != layout.format) names.push_back(layout.format);
  }
  return join(names, ", ");
}

std::string column_names() {
  std::vector<std::string> names;
  for (const RoleText& text : kRoles) {
    if (!text.name.empty()) names.emplace_back(text.name);
  }
  names.emplace_back("-");
  return join(names, ", ");
}

Layout layout_of_columns(const std::string& list) {
  Layout layout{.format = "table"};
  for (const std::string& given : split(list, ',')) {
    const std::string name = lowercase(trim(given));
    const auto* text = std::ranges::find(kRoles, name, &RoleText::name);
    if (name != "-" && (name.empty() || text == kRoles.end())) {
      throw UsageError("--columns: unknown column " + in_quotes(given) + " (choose from " + column_names() +
                       ')');
    }
    const Role role = name == "-" ? Role::ignored : text->role;
    if (const Column* duplicate = is_single(role) ? find_meaning(layout.columns, role) : nullptr) {
      throw UsageError("--columns: " + duplicate->name + " and " + name +
                       " say the same thing; write - for one of them");
    }
    layout.columns.push_back({role, name});
  }
  if (find_meaning(layout.columns, Role::page) == nullptr)
    throw UsageError("--columns: one of page, offset and sector is needed");
  if (layout.find(Role::page) != nullptr && find_meaning(layout.columns, Role::size) != nullptr) {
    throw UsageError("--columns: a page has no size; write - for that column, or use offset or sector");
  }
  layout.required = required_of(layout.columns);
  return layout;
}

std::optional<Layout> layout_of_header(Fields names) {
  Layout layout{.format = "csv", .columns = std::vector<Column>(names.size())};
  std::string problem;
  std::string unknown_size;
  for (const bool weak : {false, true}) {
    const std::vector<Column> stronger = layout.columns;
    for (size_t i = 0; i < names.size(); ++i) {
      const NameMatch match = match_name(simplified(names[i]));
      layout.columns[i].name = names[i];
      if (match.size_in_unknown_unit) unknown_size = names[i];
      if (match.role == Role::ignored || match.weak != weak) continue;
      if (weak && find_meaning(stronger, match.role) != nullptr) continue;
      if (const Column* duplicate =
              is_single(match.role) ? find_meaning(layout.columns, match.role) : nullptr) {
        problem =
            "columns " + in_quotes(duplicate->name) + " and " + in_quotes(names[i]) + " could mean the same";
      }
      layout.columns[i].role = match.role;
      if (match.role == Role::time) layout.time_unit = match.time_unit;
    }
  }
  if (find_meaning(layout.columns, Role::page) == nullptr) return {};
  if (!unknown_size.empty() && find_meaning(layout.columns, Role::size) == nullptr &&
      layout.find(Role::page) == nullptr) {
    problem = "column " + in_quotes(unknown_size) + " is not in bytes or sectors";
  }
  if (!problem.empty()) throw BadRow(problem + " (name the columns with --columns)");

  const bool by_page = layout.find(Role::page) != nullptr;
  const bool is_pin = layout.find(Role::pc) != nullptr && layout.find(Role::address) != nullptr;
  for (Column& column : layout.columns) {
    if ((by_page && meaning_of(column.role) == Role::size) || (column.role == Role::pc && !is_pin))
      column.role = Role::ignored;
  }
  if (is_pin) layout.format = "pin";
  layout.required = required_of(layout.columns);
  return layout;
}

}  // namespace pagecast
