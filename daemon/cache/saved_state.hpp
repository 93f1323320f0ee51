#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/domain.hpp"
#include "common/page.hpp"
#include "predict/model_file.hpp"

namespace pagecast {

/// What a cache had, for the next to start from. It holds no content of files. docs/formats.md gives its
/// layout.
struct SavedState {
  struct File {
    std::string path;
    uint64_t inode = 0;
    Nanos changed = 0;  ///< moves with its permissions too
    uint64_t hits = 0;
    std::vector<PageRun> pages;
  };

  struct Pool {
    Domain domain;  ///< without its view
    /// Of its clients, if that is the machine's own and not the daemon's; else 0.
    uint64_t mount_namespace = 0;
    std::string learned;  ///< by its evictor
    std::vector<File> files;
  };

  uint32_t page_shift = 12;
  std::vector<Pool> pools;
  std::optional<ModelFile> network;  ///< the latest that the daemon has trained

  /// Joins each file's pages into runs, and puts the files with most hits a page first.
  void tidy();
  std::string encode() const;
  /// These two throw Error, with the path and the cause.
  static SavedState decode(std::string_view bytes, const std::string& path);
  static SavedState read(const std::string& path);
};

}  // namespace pagecast
