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

/// A queue of hinted reads that the library still has to pass on or keep track of. It is not thread-safe.
class Backlog {
 public:
  struct Entry {
    uint64_t offset = 0;
    uint64_t length = 0;
    uint64_t token = 0;
  };

  /// Appends a read. The file must stay alive until it is passed to `forget`, or until `clear`.
  void push(File& file, uint64_t offset, uint64_t length);
  /// Removes the oldest entries. Requires count <= size().
  void pop(size_t count);
  /// Detaches a file. Its entries keep their places, but no longer have a file.
  void forget(const File& file);
  void clear();

  size_t size() const { return entries_.size(); }
  const Entry& operator[](size_t index) const { return entries_[index]; }
  /// Returns the entry's file, or null if that has been forgotten.
  File* file_of(const Entry& entry) const;
  bool has_files() const { return !files_.empty(); }

  /// Returns the index of the first entry from `begin` up to `end` in which the read starts.
  std::optional<size_t> find(const ObservedRead& read, size_t begin, size_t end) const;

  /// Looks for a reader that has jumped. Call it with each read, and with how many reads in a row have not
  /// been where the reader was thought to be. Each time that number has doubled it searches the whole
  /// backlog, and returns the reader's index if it finds it.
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
