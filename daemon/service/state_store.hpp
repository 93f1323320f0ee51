#pragma once

#include <future>

#include "cache/saved_state.hpp"

namespace pagecast {

/// Keeps a cache's state in a folder. Whatever goes wrong is logged, and costs only a cold start.
class StateStore {
 public:
  /// With no folder it does nothing.
  explicit StateStore(std::string folder) : folder_(std::move(folder)) {}

  bool enabled() const { return !folder_.empty(); }
  SavedState load() const;
  /// On another thread, which the destructor waits for. First it waits for the one before.
  void save(SavedState state);
  bool busy() const;

 private:
  std::string path() const { return folder_ + "/state"; }

  std::string folder_;
  std::future<void> saving_;
};

}  // namespace pagecast
