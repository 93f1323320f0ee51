#pragma once

#include <array>

#include "advisor/first_pass/tree.hpp"

namespace pagecast::advisor {

/// Predicts a program that works through folders, from occasional sightings of what it has open. It learns
/// the order and the appetite, and asks its owner for the listings and lookups that it needs. It never goes
/// above the highest folder that the program has been seen to work through.
class Walk {
 public:
  struct Sighting {
    std::string path;
    bool is_folder = false;

    std::string_view folder() const { return is_folder ? std::string_view(path) : parent_of(path); }
  };

  /// Something to do about one path.
  struct Chore {
    enum class Kind : uint8_t {
      list,     ///< answered by on_listed
      examine,  ///< look the file up; answered by on_examined
      swear,    ///< the same for a witness, which must be left as cold as it is
      hear,     ///< see what has become of a witness; answered by on_heard
      fetch,
    };

    Kind kind = Kind::list;
    std::string path;
    int64_t due = 0;  ///< when the program will need it, in entries since the walk began
    uint64_t inode = 0;
    uint64_t pages = 0;         ///< to fetch from its start
    bool asks_of_name = false;  ///< these two are for a witness
    bool asks_of_content = false;
    Appetite::Kind file_kind = 0;
  };

  struct Finding {
    uint64_t pages = 0;
    bool name_is_cold = false;
    bool content_is_cold = false;
  };

  /// Takes what the program has opened since the last call.
  void on_sightings(std::vector<Sighting> sightings);
  /// Returns what is to be done next, with at most so many pages fetched ahead of each of the program's
  /// places.
  std::vector<Chore> plan(uint64_t most_pages);

  /// A folder that cannot be listed has no entries.
  void on_listed(const std::string& path, std::vector<TreeEntry> entries);
  void on_examined(const Chore& chore, const Finding& finding);
  void on_heard(const Chore& chore, const Appetite::Testimony& testimony);

  bool is_trusted() const;
  TreeOrder order() const { return TreeOrder::numbered(best_); }
  /// Returns the entries that it remembers.
  size_t size() const { return entries_; }
  /// Returns the share of what it asked to have fetched that the program has read, as far as witnesses tell.
  double used_share() const;

 private:
  /// Where one of the program's threads is.
  struct Cursor {
    Sighting at;
    std::string top;
    uint64_t passed = 0;   ///< entries
    uint64_t seen_at = 0;  ///< in sightings
    bool descends = false;
  };

  using Visit = std::function<bool(Folder&, TreeEntry&)>;

  bool has_come_back(const Sighting& file);
  void begin_second_pass();
  void advance(Cursor& cursor, Sighting sighting);
  /// Returns nothing if the folder where the two part has yet to be listed.
  std::optional<bool> vote(const Sighting& from, const Sighting& to);
  /// Returns how many entries lie between, unless that is more than `most`.
  std::optional<uint64_t> pass(const Cursor& cursor, const Sighting& to, uint64_t most);
  void on_passed(const Folder& folder, TreeEntry& entry);
  void traverse(const Sighting& from, std::string_view top, bool descends, const Visit& visit);
  bool traverse_folder(Folder& folder, const TreeEntry* after, bool descends, const Visit& visit);
  void plan_ahead(const Cursor& cursor, uint64_t most_pages);
  void plan_file(const Folder& folder, TreeEntry& entry, int64_t due);
  void ask_to_list(Folder& folder, int64_t due);
  Chore chore_for(Chore::Kind kind, const Folder& folder, const TreeEntry& entry, int64_t due) const;
  TreeEntry* find_entry(std::string_view path);

  Folder root_;
  size_t entries_ = 0;
  Appetite appetite_;
  std::array<int, TreeOrder::kCount> scores_{};
  size_t best_ = 0;
  std::vector<Cursor> cursors_;
  uint64_t sightings_ = 0;
  std::string last_folder_;  // that was sighted
  bool opens_files_ = false;
  /// The program lists far ahead and comes back to read, as rsync does. Only its files are then followed.
  bool is_second_pass_ = false;
  int64_t passed_ = 0;
  size_t unanswered_ = 0;
  std::vector<Chore> chores_;
  uint64_t offered_pages_ = 0;
  // Of the files that were passed.
  uint64_t passed_pages_ = 0;
  uint64_t wanted_witnesses_ = 0;
  uint64_t read_witnesses_ = 0;
};

}  // namespace pagecast::advisor
