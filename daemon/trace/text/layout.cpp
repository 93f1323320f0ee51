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
};

constexpr std::array<RoleText, 16> kRoles = {{
    {Role::time, "time", ""},
    {Role::volume, "volume", "the volume"},
    {Role::disk, "", "the volume"},
    {Role::host, "", "the volume's host"},
    {Role::page, "page", "a page id"},
    {Role::word, "", "a page's name"},
    {Role::offset, "offset", "in bytes"},
    {Role::address, "address", "a hexadecimal address"},
    {Role::sector, "sector", "in 512-byte sectors"},
    {Role::size, "size", "in bytes"},
    {Role::sectors, "sectors", "in 512-byte sectors"},
    {Role::op, "op", ""},
    {Role::read, "read", "1 for a read"},
    {Role::write, "write", "1 for a write"},
    {Role::prediction, "prediction", ""},
    {Role::ignored, "-", ""},
}};

}  // namespace

Role meaning_of(Role role) {
  if (role == Role::word || role == Role::offset || role == Role::address || role == Role::sector)
    return Role::page;
  if (role == Role::read || role == Role::write) return Role::op;
  return role == Role::sectors ? Role::size : role;
}

bool is_single(Role role) { return name_of(role) != "-" && name_of(role) != "volume"; }

std::string_view name_of(Role role) {
  if (role == Role::host || role == Role::disk) role = Role::volume;
  if (role == Role::word) role = Role::page;
  const auto* text = std::ranges::find(kRoles, role, &RoleText::role);
  return text == kRoles.end() ? "-" : text->name;
}

const Column* Layout::find(Role role) const {
  const auto found = std::ranges::find(columns, role, &Column::role);
  return found == columns.end() ? nullptr : &*found;
}

const Column* Layout::find_meaning(Role role) const {
  const auto found = std::ranges::find(columns, meaning_of(role),
                                       [](const Column& column) { return meaning_of(column.role); });
  return found == columns.end() ? nullptr : &*found;
}

void Layout::require_used_columns() {
  required = columns.size();
  while (required > 0 &&
         (columns[required - 1].role == Role::ignored || columns[required - 1].role == Role::prediction))
    --required;
}

std::string Layout::describe() const {
  std::vector<std::string> parts;
  for (const Column& column : columns) {
    const auto* text = std::ranges::find(kRoles, column.role, &RoleText::role);
    if (text != kRoles.end() && !text->meaning.empty())
      parts.push_back((column.name.empty() ? "each row" : visible(column.name)) + " is " +
                      std::string(text->meaning));
  }
  if (find_meaning(Role::size) == nullptr) parts.emplace_back("each request is one page");
  if (find_meaning(Role::op) == nullptr) parts.emplace_back("all are reads");
  return join(parts, "; ");
}

std::string column_names() {
  std::vector<std::string> names;
  for (const RoleText& text : kRoles) {
    if (!text.name.empty()) names.emplace_back(text.name);
  }
  return join(names, ", ");
}

Layout layout_of_columns(const std::string& list) {
  Layout layout{.format = "table"};
  for (const std::string& given : split(list, ',')) {
    const std::string name = lowercase(trim(given));
    const auto* text = std::ranges::find(kRoles, name, &RoleText::name);
    if (name.empty() || text == kRoles.end()) {
      throw UsageError("--columns: unknown column " + in_quotes(given) + " (choose from " + column_names() +
                       ')');
    }
    if (const Column* duplicate = is_single(text->role) ? layout.find_meaning(text->role) : nullptr) {
      throw UsageError("--columns: " + duplicate->name + " and " + name +
                       " say the same thing; write - for one of them");
    }
    layout.columns.push_back({text->role, name});
  }
  if (layout.find_meaning(Role::page) == nullptr)
    throw UsageError("--columns: one of page, offset, address and sector is needed");
  if (layout.find(Role::page) != nullptr && layout.find_meaning(Role::size) != nullptr) {
    throw UsageError("--columns: a page has no size; write - for that column, or use offset or sector");
  }
  layout.require_used_columns();
  return layout;
}

}  // namespace pagecast
