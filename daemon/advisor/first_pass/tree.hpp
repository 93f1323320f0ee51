#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "advisor/first_pass/appetite.hpp"

namespace pagecast::advisor {

/// An order in which a program may take the entries of each folder.
struct TreeOrder {
  enum class Key : uint8_t { listed, name, inode, reversed, version, any_case };

  Key key = Key::listed;
  bool files_first = false;

  static constexpr size_t kCount = 12;
  static TreeOrder numbered(size_t number) { return {static_cast<Key>(number / 2), number % 2 == 1}; }
  friend bool operator==(const TreeOrder&, const TreeOrder&) = default;
};

struct Folder;

/// A regular file or a folder, and how far it has been dealt with.
struct TreeEntry {
  enum class Stage : uint8_t { fresh, met, examining, examined, witness, done };

  std::string name;
  uint64_t inode = 0;
  bool is_folder = false;

  Stage stage = Stage::fresh;
  bool name_was_cold = false;  ///< these two are of a witness
  bool content_was_cold = false;
  Appetite::Kind kind = 0;
  uint64_t pages = 0;    ///< once it is examined
  uint64_t offered = 0;  ///< the pages of it
  Folder* folder = nullptr;
};

/// What is known of one folder. Paths are absolute, and that of the root is empty.
struct Folder {
  enum class Stage : uint8_t { unknown, noticed, listing, listed };

  Folder* parent = nullptr;
  std::string path;
  Stage stage = Stage::unknown;
  bool was_listed_by_program = false;
  std::vector<TreeEntry> entries;  ///< as listed
  std::map<std::string, std::unique_ptr<Folder>, std::less<>> children;

  /// Returns the folder at a path below this one, which it adds if `may_add`.
  Folder* descend(std::string_view below, bool may_add);
  Folder& child(TreeEntry& entry);
  void set_entries(std::vector<TreeEntry> listed);
  /// Makes every file in and below it fresh again.
  void reopen();
  /// Returns null if it is not listed, or has no such entry.
  TreeEntry* find(std::string_view name);
  /// Requires two entries of one folder.
  static bool precedes(const TreeEntry& one, const TreeEntry& other, TreeOrder order);
  /// Returns the entries in that order, from the one after `after`, or all if that is null.
  std::span<TreeEntry* const> sorted(TreeOrder order, const TreeEntry* after);

 private:
  std::vector<TreeEntry*> by_name_;
  std::vector<TreeEntry*> sorted_;
  std::optional<TreeOrder> sorted_by_;
};

/// Whether `path` is that of the folder, or lies below it.
bool is_within(std::string_view path, std::string_view folder);
/// Returns the deepest folder that both are within.
std::string_view common_folder(std::string_view one, std::string_view other);
inline std::string_view parent_of(std::string_view path) {
  return path.substr(0, path.empty() ? 0 : path.rfind('/'));
}

}  // namespace pagecast::advisor
