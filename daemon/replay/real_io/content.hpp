#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "common/hash.hpp"

namespace pagecast {

/// File content that can be checked without a second copy: every aligned 8 bytes are unique to the
/// seed and their offset.
class Content {
 public:
  explicit Content(uint64_t seed);

  void fill(std::span<std::byte> bytes, uint64_t offset) const;
  bool matches(std::span<const std::byte> bytes, uint64_t offset) const;
  /// Writes the first `size` bytes, and leaves them out of the kernel's cache.
  void write(int fd, uint64_t size, const std::string& name) const;

  /// The aligned 8 bytes around `offset`.
  uint64_t word_at(uint64_t offset) const { return first_word_ + offset / 8 * kStep; }

  /// Odd, so that no word repeats. Adding is all it takes to check a word, which keeps the check
  /// from drowning the read that is being timed.
  static constexpr uint64_t kStep = mix(1) | 1;

 private:
  std::byte byte_at(uint64_t offset) const;

  uint64_t first_word_;
};

}  // namespace pagecast
