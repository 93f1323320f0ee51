#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace pagecast {

/// Numbers files from 0 and remembers their paths, in about 20 bytes a file beyond its own name. Once it is
/// full it keeps the files that it has, for as long as they go on being used.
class FileCatalog {
 public:
  static constexpr uint32_t kMostFiles = 1 << 23;

  /// It starts with a limit of 0. A lower limit only stops it from growing.
  void set_limit(uint64_t bytes) { limit_ = bytes; }
  /// Returns the number of the file, which it adds if it is new and there is room. `identity` is any hash
  /// that tells files of one path apart.
  std::optional<uint32_t> number_of(uint64_t identity, std::string_view path);
  /// Requires a number below `size`.
  std::string path(uint32_t number) const;

  uint32_t size() const { return static_cast<uint32_t>(files_.size()); }
  uint64_t bytes() const;
  /// Whether it has lately had to turn files away.
  bool overflows() const { return found_since_refusal_ < size(); }
  /// Whether so few of its files have been used for so long that an empty one would do better.
  bool is_stale() const { return turned_away_ > 8 * uint64_t{size()} && size() > 0; }
  void clear();

 private:
  struct File {
    uint32_t hash;
    uint32_t folder;
    uint32_t name_end;  ///< in `names_`
  };

  /// Each grows by itself, so that no growth takes long.
  struct Shard {
    std::vector<uint32_t> slots;  ///< a file's number and 1, or 0
    uint32_t used = 0;
  };

  void insert(Shard& shard, uint32_t number);
  void grow(Shard& shard);

  uint64_t limit_ = 0;
  std::deque<File> files_;
  std::deque<char> names_;
  std::unordered_map<std::string, uint32_t> folder_numbers_;
  std::deque<const std::string*> folders_;
  std::vector<Shard> shards_{256};
  uint64_t other_bytes_ = 0;  // of the folders and the slots
  uint64_t turned_away_ = 0;  // less a multiple of those that were found
  uint64_t found_since_refusal_ = UINT32_MAX;
};

}  // namespace pagecast
