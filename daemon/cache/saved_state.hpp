#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/domain.hpp"
#include "common/page.hpp"
#include "predict/model_file.hpp"

namespace pagecast {

/// What a cache held and had learned, for the next cache to start from. It names pages but holds none of
/// their content. docs/formats.md gives its layout.
struct SavedState {
  struct File {
    std::string path;
    uint64_t inode = 0;
    Nanos changed = 0;  ///< its change time, which also moves when its permissions do
    uint64_t hits = 0;
    std::vector<PageRun> pages;
  };

  struct Pool {
    Domain domain;  ///< without its view
    /// The inode of its clients' mount namespace, or 0 if they share the daemon's view of the file system.
    uint64_t mount_namespace = 0;
    std::string learned;  ///< its evictor's saved model
    std::vector<File> files;
  };

  uint32_t page_shift = 12;
  std::vector<Pool> pools;
  std::optional<ModelFile> network;  ///< the latest that the daemon has trained

  /// Joins each file's pages into runs, and puts the files with most hits a page first.
  void tidy();
  /// Returns the bytes of the state file.
  std::string encode() const;
  /// Parses the bytes of a state file. Throws Error, naming `path` and the cause, if they are damaged or of
  /// another format.
  static SavedState decode(std::string_view bytes, const std::string& path);
  /// Reads and parses a state file. Throws as `decode` does, or std::system_error if the file cannot be
  /// opened.
  static SavedState read(const std::string& path);
};

}  // namespace pagecast
