#pragma once

#include <algorithm>
#include <cassert>
#include <unordered_map>
#include <vector>

#include "cache/coherence/cached_file.hpp"
#include "protocol/channel.hpp"

namespace pagecast {

/// The files that one client has open, by the numbers that it knows them by. It does not open or close them.
class Handles {
 public:
  bool full() const { return free_.empty() && entries_.size() == protocol::kHandles; }
  /// Returns one more than the highest handle ever given.
  protocol::Handle end() const { return static_cast<protocol::Handle>(entries_.size()); }

  /// Returns the handle's file, or null for any number that is not an open handle.
  CachedFile* find(uint32_t handle) const {
    return handle < entries_.size() ? entries_[handle].file : nullptr;
  }

  /// Like `find`, for the hinted read at that position of the client's sequence. It also returns null if that
  /// read was cancelled, or meant an earlier file with the same handle.
  CachedFile* find_hinted(uint32_t handle, uint64_t sequence_position) const {
    return find(handle) != nullptr && sequence_position >= entries_[handle].sequence_from ? find(handle)
                                                                                          : nullptr;
  }

  /// Gives the file a handle, which may be one that was used before. Requires !full().
  protocol::Handle add(CachedFile& file) {
    assert(!full());
    if (free_.empty()) {
      free_.push_back(end());
      entries_.emplace_back();
    }
    const protocol::Handle handle = free_.back();
    free_.pop_back();
    entries_[handle].file = &file;
    ++opens_[file.id];
    return handle;
  }

  /// Frees the handle, and returns whether it was the client's last for that file. Requires an open handle.
  bool remove(protocol::Handle handle) {
    assert(find(handle) != nullptr);
    const FileId file = std::exchange(entries_[handle].file, nullptr)->id;
    free_.push_back(handle);
    return --opens_[file] == 0 && opens_.erase(file) > 0;
  }

  /// Cancels the handle's hinted reads before that position, for `find_hinted`. Requires an open handle.
  void ignore_sequence_before(protocol::Handle handle, uint64_t position) {
    assert(find(handle) != nullptr);
    entries_[handle].sequence_from = position;
  }

 private:
  struct Entry {
    CachedFile* file = nullptr;
    uint64_t sequence_from = 0;
  };

  std::vector<Entry> entries_;
  std::vector<protocol::Handle> free_;
  std::unordered_map<FileId, uint32_t> opens_;
};

/// Returns the part of a client's range of pages that lies inside the file.
inline PageRun clip(uint64_t first, uint64_t count, const CachedFile& file, uint32_t page_shift) {
  const uint64_t pages = file.pages(page_shift);
  first = std::min(first, pages);
  return {first, std::min(count, pages - first)};
}

}  // namespace pagecast
