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

  /// Sets `bytes` to the content that starts at `offset`.
  void fill(std::span<std::byte> bytes, uint64_t offset) const;
  /// Whether `bytes` are the content that starts at `offset`.
  bool matches(std::span<const std::byte> bytes, uint64_t offset) const;
  /// Writes the first `size` bytes at the descriptor's position, and drops them from the kernel's cache.
  /// Throws, with `name` in the message, if writing fails.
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
