#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <unordered_map>

namespace pagecast::advisor {

/// Learns what a program takes of each kind of file as it goes through a tree: nothing, the name, the head or
/// the whole. It learns from witnesses: files that were cold and were left so, and are looked at again once
/// the program has passed them.
class Appetite {
 public:
  /// Stands for the suffix of a name.
  using Kind = uint32_t;

  /// What became of a witness. What was not cold tells nothing.
  struct Testimony {
    std::optional<bool> was_looked_up;
    std::optional<uint64_t> pages_read;
    uint64_t pages = 0;
  };

  static Kind kind_of(std::string_view name);

  /// Call it once for each file ahead. Returns whether that is to be a witness.
  bool needs_witness(Kind kind);
  void learn(Kind kind, const Testimony& testimony);

  bool wants_name(Kind kind) const { return wants(kind, &Record::name) || wants_content(kind); }
  bool wants_content(Kind kind) const { return wants(kind, &Record::content); }
  /// Returns how much of a wanted file to fetch.
  uint64_t pages_of(uint64_t file_pages) const;
  /// Whether so large a file would show that more of each is taken than it is known to be.
  bool needs_large_witness(uint64_t file_pages);

 private:
  /// A fading count of yes less no, or nothing.
  using Leaning = std::optional<float>;

  struct Record {
    Leaning name;
    Leaning content;
    uint32_t met = 0;
  };

  bool wants(Kind kind, Leaning Record::*what) const;
  bool lean(Kind kind, Leaning Record::*what, bool yes);

  std::unordered_map<Kind, Record> kinds_;
  /// Kinds that are wanted less those that are not, which stands in for a kind that has had no witness.
  Record usual_;
  uint64_t since_surprise_ = 0;
  uint64_t until_witness_ = 0;
  uint64_t head_ = 0;  // the most that was read of a file
  bool stops_at_head_ = false;
  uint64_t large_files_ = 0;
};

}  // namespace pagecast::advisor
