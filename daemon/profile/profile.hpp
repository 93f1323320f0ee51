#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/page.hpp"
#include "trace/envelope.hpp"

namespace pagecast {

/// What one command or unit needed from storage. It holds no content. docs/formats.md has the stored form.
struct Profile {
  /// Ranges count blocks of this size, whatever the machine's pages are.
  static constexpr uint32_t kBlockShift = 12;
  static constexpr size_t kMostEntries = 16384;
  static constexpr size_t kMostRanges = 1 << 19;
  static constexpr size_t kLongestOrder = 1 << 19;
  static constexpr uid_t kAnyUser = UINT32_MAX;
  static constexpr Envelope kEnvelope{"PCPROFL\n", "profile", 1};

  /// How likely something is to be needed. Each run or minute halves it, and adds kNeeded if it was.
  using Heat = uint8_t;
  static constexpr Heat kNeeded = 128;
  /// What is colder is not fetched at a start, and what is colder than the last is forgotten.
  static constexpr Heat kWarm = 64;
  static constexpr Heat kColdest = 24;

  struct Range {
    uint64_t first = 0;
    uint32_t count = 0;
    Heat heat = 0;

    uint64_t end() const { return first + count; }
    friend bool operator==(const Range&, const Range&) = default;
  };
  /// Sorted, and none overlaps another.
  using Ranges = std::vector<Range>;

  /// Reads of one file, the earliest first. Each has fewer than 2^16 blocks.
  using Order = std::vector<PageRun>;

  struct Entry {
    std::string path;  ///< absolute, in the program's root
    bool is_folder = false;
    uid_t user = kAnyUser;  ///< whose process needed it
    Heat heat = kNeeded;
    // These two of a large file.
    Ranges ranges;
    Order order;

    friend bool operator==(const Entry&, const Entry&) = default;
  };

  std::vector<Entry> entries;  ///< the earliest first

  /// Puts `to` in place of the folder or file `from` at the start of each path. Returns how many changed.
  size_t move_paths(const std::string& from, const std::string& to);
  /// Drops the coldest ranges, and the starts of the orders, until there are few enough.
  void trim();

  std::string encode() const;
  /// Throws an Error that names `path` for anything but a whole profile.
  static Profile decode(std::string_view bytes, const std::string& path);
  /// Also throws std::system_error.
  static Profile read(const std::string& path);

  friend bool operator==(const Profile&, const Profile&) = default;
};

/// Adds the heat of `seen` to half that of `earlier`. If `is_whole` is false, `seen` may lack what was
/// needed, so each block gets the higher of its two heats.
Profile::Ranges merge_ranges(const Profile::Ranges& earlier, const Profile::Ranges& seen, bool is_whole);

/// Returns what to keep of the order of an earlier run and that of this one. If the two have nothing in
/// common, that is only enough to tell whether the next run repeats this one.
Profile::Order merge_orders(const Profile::Order& earlier, const Profile::Order& seen);

/// Adds blocks after all that the ranges have.
void append_range(Profile::Ranges& ranges, uint64_t first, uint64_t count, Profile::Heat heat);

}  // namespace pagecast
