#include "advisor/first_pass/tree.hpp"

#include <strings.h>

#include <algorithm>
#include <cstring>

namespace pagecast::advisor {

Folder* Folder::descend(std::string_view below, bool may_add) {
  if (below.empty()) return this;
  const size_t end = std::min(below.find('/', 1), below.size());
  const std::string_view name = below.substr(1, end - 1);
  auto known = children.find(name);
  if (known == children.end()) {
    if (!may_add) return nullptr;
    known = children.emplace(name, std::make_unique<Folder>()).first;
    known->second->parent = this;
    known->second->path = (path + '/').append(name);
  }
  return known->second->descend(below.substr(end), may_add);
}

Folder& Folder::child(TreeEntry& entry) {
  if (entry.folder == nullptr) entry.folder = descend('/' + entry.name, /*may_add=*/true);
  return *entry.folder;
}

void Folder::set_entries(std::vector<TreeEntry> listed) {
  stage = Stage::listed;
  entries = std::move(listed);
  sorted_by_.reset();
  by_name_.clear();
  for (TreeEntry& entry : entries) {
    entry.kind = Appetite::kind_of(entry.name);
    by_name_.push_back(&entry);
  }
  std::ranges::sort(by_name_, {}, &TreeEntry::name);
}

void Folder::reopen() {
  for (TreeEntry& entry : entries) entry.stage = TreeEntry::Stage::fresh;
  for (const auto& [name, below] : children) below->reopen();
}

TreeEntry* Folder::find(std::string_view name) {
  const auto found = std::ranges::lower_bound(
      by_name_, name, std::less<>(), [](const TreeEntry* entry) { return std::string_view(entry->name); });
  return found != by_name_.end() && (*found)->name == name ? *found : nullptr;
}

bool Folder::precedes(const TreeEntry& one, const TreeEntry& other, TreeOrder order) {
  using Key = TreeOrder::Key;
  if (order.files_first && one.is_folder != other.is_folder) return other.is_folder;
  int sign = 0;
  if (order.key == Key::name) sign = one.name.compare(other.name);
  if (order.key == Key::version) sign = strverscmp(one.name.c_str(), other.name.c_str());
  if (order.key == Key::any_case) sign = strcasecmp(one.name.c_str(), other.name.c_str());
  if (order.key == Key::inode && one.inode != other.inode) return one.inode < other.inode;
  if (sign != 0) return sign < 0;
  return order.key == Key::reversed ? &other < &one : &one < &other;
}

std::span<TreeEntry* const> Folder::sorted(TreeOrder order, const TreeEntry* after) {
  const auto is_before = [&](const TreeEntry* one, const TreeEntry* other) {
    return precedes(*one, *other, order);
  };
  if (sorted_by_ != order) {
    sorted_by_ = order;
    sorted_ = by_name_;
    std::ranges::sort(sorted_, is_before);
  }
  return {
      after == nullptr ? sorted_.begin() : std::upper_bound(sorted_.begin(), sorted_.end(), after, is_before),
      sorted_.end()};
}

bool is_within(std::string_view path, std::string_view folder) {
  return path.starts_with(folder) && (path.size() == folder.size() || path[folder.size()] == '/');
}

std::string_view common_folder(std::string_view one, std::string_view other) {
  while (!is_within(other, one)) one = parent_of(one);
  return one;
}

}  // namespace pagecast::advisor
