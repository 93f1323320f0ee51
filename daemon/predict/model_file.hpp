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
  std::string path;                  ///< not stored

  std::string encode() const;
  /// Throws Error, with the path and the cause.
  static ModelFile decode(std::string_view bytes, const std::string& path);
  static ModelFile read(const std::string& path);
};

}  // namespace pagecast
