#pragma once

#include <fmt/core.h>

#include <array>
#include <atomic>
#include <span>
#include <string>

#include "common/clock.hpp"
#include "common/error.hpp"
#include "common/hash.hpp"
#include "replay/real_io/content.hpp"

namespace pagecast::stress {

/// One inode. Each write replaces all of its content with that of the next generation.
struct Incarnation {
  std::atomic<uint32_t> started;
  std::atomic<uint32_t> finished;
};

/// What the files hold and what has happened, in memory that all processes of the test share. Every access is
/// sequentially consistent, so a generation that had finished before a read began must show in it.
struct WriteLog {
  static constexpr uint32_t kPaths = 8;
  static constexpr uint64_t kLargestFile = 1 << 20;

  static uint64_t size_of(uint32_t incarnation, uint32_t generation) {
    return kLargestFile - mix(seed_of(incarnation, generation)) % (kLargestFile / 4);
  }
  static Content content_of(uint32_t incarnation, uint32_t generation) {
    return Content(seed_of(incarnation, generation));
  }

  /// Whether a read of `asked` bytes may give these, if it overlapped the generations from `oldest` to
  /// `newest`.
  static bool allows(std::span<const std::byte> bytes, uint64_t offset, uint64_t asked, uint32_t incarnation,
                     uint32_t oldest, uint32_t newest) {
    if (oldest == newest) {
      const uint64_t size = size_of(incarnation, oldest);
      return bytes.size() == std::min(asked, size - std::min(size, offset)) &&
             content_of(incarnation, oldest).matches(bytes, offset);
    }
    // A file that is being written may be cut short, or have holes.
    for (size_t at = 0; at < bytes.size(); ++at) {
      bool known = bytes[at] == std::byte{0};
      for (uint32_t generation = oldest; generation <= newest && !known; ++generation)
        known = content_of(incarnation, generation).matches(bytes.subspan(at, 1), offset + at);
      if (!known) return false;
    }
    return true;
  }

  /// Calls `read`, which fills the buffer from that offset and returns the size. Throws Error if the file
  /// cannot have held those bytes.
  template <typename Read>
  void check_read(uint32_t incarnation, std::span<const std::byte> buffer, uint64_t offset, Read read) const {
    const uint32_t oldest = incarnations[incarnation].finished;
    const size_t size = read();
    const uint32_t newest = incarnations[incarnation].started;
    if (size <= buffer.size() &&
        allows(buffer.first(size), offset, buffer.size(), incarnation, oldest, newest))
      return;
    throw Error(
        fmt::format("a read of {} bytes at {} gave {} that file {} held in none of the generations {} to {}",
                    buffer.size(), offset, size, incarnation, oldest, newest));
  }

  /// Calls `open` until it is certain which incarnation that opened, and returns its number.
  template <typename Open>
  uint32_t open_incarnation(uint32_t path, Open open) const {
    for (;;) {
      const uint32_t before = named[path];
      open();
      if (before % 2 == 0 && before == named[path]) return before / 2;
    }
  }

  /// For each path, twice the number of its incarnation; odd while that is being replaced.
  std::array<std::atomic<uint32_t>, kPaths> named;
  std::atomic<uint32_t> last_incarnation;
  std::array<Incarnation, 1 << 20> incarnations;

  std::atomic<bool> over;
  std::atomic<uint64_t> reads;
  std::atomic<uint64_t> kernel_reads;
  std::atomic<uint64_t> writes;
  std::atomic<Nanos> longest_call;

 private:
  static uint64_t seed_of(uint32_t incarnation, uint32_t generation) {
    return uint64_t{incarnation} << 32 | generation;
  }
};

/// These run until the log says that it is over, and throw Error for what is wrong.
void keep_reading(WriteLog& write_log, const std::string& folder, uint64_t seed);
/// For the paths whose numbers leave the remainder `share` when divided by `writers`.
void keep_writing(WriteLog& write_log, const std::string& folder, uint32_t share, uint32_t writers,
                  Nanos longest_pause);

/// Puts a new incarnation at the path.
void replace_file(WriteLog& write_log, const std::string& folder, uint32_t path);
/// Throws Error unless the file holds its last write.
void check_file(const WriteLog& write_log, const std::string& folder, uint32_t path);

inline std::string path_of(const std::string& folder, uint32_t path) {
  return folder + '/' + std::to_string(path);
}

}  // namespace pagecast::stress
