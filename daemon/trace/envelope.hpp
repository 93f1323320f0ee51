#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace pagecast {

/// The framing of a stored file: eight magic bytes and a version before the content, and a checksum after it.
struct Envelope {
  std::string_view magic;
  std::string_view kind;  ///< the word for such a file in messages, such as "model"
  uint32_t version;

  /// Returns the bytes of a file that holds `content`.
  std::string seal(std::string_view content) const;
  /// Checks a file's bytes and returns its content, which points into `bytes`. Throws an Error that names
  /// `path` for another kind of file, a later version, or damage.
  std::string_view open(std::string_view bytes, const std::string& path) const;
  /// Reads a file's bytes for open(). It stops after the first few if they are not the magic, so that a huge
  /// file named by mistake is not read whole. Throws std::system_error if a read fails.
  std::string read(int fd, const std::string& path) const;
};

}  // namespace pagecast
