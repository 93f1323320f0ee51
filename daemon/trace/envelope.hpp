#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace pagecast {

/// What a stored file has around its content: eight magic bytes and a version before, a checksum after.
struct Envelope {
  std::string_view magic;
  std::string_view kind;  ///< for messages
  uint32_t version;

  std::string seal(std::string_view content) const;
  /// The content. Throws Error for another kind of file, a later version, or damage.
  std::string_view open(std::string_view bytes, const std::string& path) const;
  /// All of a file; or only its start, if that shows it to be of another kind.
  std::string read(int fd, const std::string& path) const;
};

}  // namespace pagecast
