#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <unordered_map>

#include "file.hpp"

namespace pagecast::client {

/// A read that the program has just made.
struct ObservedRead {
  const File* file = nullptr;
  uint64_t offset = 0;
  uint64_t length = 0;
};

/// Hinted reads that have not been passed on for good, in order. Not thread-safe.
class Backlog {
 public:
  struct Entry {
    uint64_t offset = 0;
    uint64_t length = 0;
    uint64_t token = 0;
  };

  void push(File& file, uint64_t offset, uint64_t length);
  void pop(size_t count);
  /// Its entries keep their places, but no longer have a file.
  void forget(const File& file);
  void clear();

  size_t size() const { return entries_.size(); }
  const Entry& operator[](size_t index) const { return entries_[index]; }
  /// Null if it has been forgotten.
  File* file_of(const Entry& entry) const;
  bool has_files() const { return !files_.empty(); }

  /// The first entry from `begin` up to `end` in which the read starts.
  std::optional<size_t> find(const ObservedRead& read, size_t begin, size_t end) const;

  /// Call with each read and how many in a row have not been where the reader was thought to be.
  /// Now and then it searches the whole backlog, and returns the place of a reader that jumped.
  std::optional<size_t> relocate(const ObservedRead& read, uint64_t strays);

 private:
  static constexpr uint64_t kFirstSearch = 16;

  std::deque<Entry> entries_;
  // A token outlives its file, whose address may be reused.
  std::unordered_map<uint64_t, File*> files_;
  std::unordered_map<const File*, uint64_t> tokens_;
  uint64_t last_token_ = 0;
  ObservedRead previous_;
  uint64_t search_at_ = kFirstSearch;
};

}  // namespace pagecast::client
