#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace pagecast {

/// A model that `train` has made. docs/formats.md gives the file's layout.
struct ModelFile {
  std::string name;  ///< in full, as in "lstm/deltas"
  uint32_t page_shift = 12;
  std::vector<std::string> volumes;  ///< of the trace, in the order that numbered its pages
  std::string state;                 ///< what Learner::save wrote
  std::string path;                  ///< where it was read from, for messages; not stored

  /// Returns the bytes of the file, with its version and checksum.
  std::string encode() const;
  /// Parses what `encode` returned. Throws Error, which names `path` and the cause, for anything else. The
  /// model's own `state` is checked only when a Catalog loads it.
  static ModelFile decode(std::string_view bytes, const std::string& path);
  /// Reads and decodes a file. Throws if it cannot be read or decoded.
  static ModelFile read(const std::string& path);
};

}  // namespace pagecast
