#pragma once

#include <future>

#include "cache/saved_state.hpp"

namespace pagecast {

/// Keeps a cache's state in a folder between runs of the daemon. A file that cannot be read or written is
/// logged, and costs only a cold start. Use it from one thread.
class StateStore {
 public:
  /// An empty `folder` disables the store: it then loads an empty state and saves nothing.
  explicit StateStore(std::string folder) : folder_(std::move(folder)) {}

  bool enabled() const { return !folder_.empty(); }
  /// Returns the saved state. The result is empty if there is no file, if it is damaged, or if a user other
  /// than this one or root could have written it.
  SavedState load() const;
  /// Waits for the previous save, and then starts replacing the file atomically on another thread. The
  /// destructor waits for that thread.
  void save(SavedState state);
  /// Returns whether a save is still under way, in which case save() would block.
  bool busy() const;

 private:
  std::string path() const { return folder_ + "/state"; }

  std::string folder_;
  std::future<void> saving_;
};

}  // namespace pagecast
