#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string>
#include <string_view>

namespace pagecast::protocol {

/// Carries the paths that a program opens from the shim, in any number of processes, to the scout. It starts
/// as zero bytes. Nobody waits: a path is dropped while the ring is full.
struct OpenFeed {
  /// A record is one of these, a path and a zero.
  static constexpr char kFile = 'f';
  static constexpr char kFolder = 'd';

  std::atomic<bool> is_wanted;
  std::atomic<uint64_t> claimed;
  std::atomic<uint64_t> taken;
  std::array<std::atomic<char>, 1 << 16> bytes;

  /// Returns whether a path of usual length would be taken.
  bool has_room() const { return is_wanted && claimed - taken < bytes.size() - 512; }

  /// The path is the folder, a slash and the name, or only the name if the folder is empty.
  void publish(char kind, std::string_view folder, std::string_view name) {
    const uint64_t length = 2 + folder.size() + (folder.empty() ? 0 : 1) + name.size();
    uint64_t start = claimed;
    do {
      if (start + length > taken + bytes.size()) return;
    } while (!claimed.compare_exchange_weak(start, start + length));
    uint64_t at = start;
    const auto put = [&](char letter) {
      bytes[++at % bytes.size()].store(letter, std::memory_order_relaxed);
    };
    for (const char letter : folder) put(letter);
    if (!folder.empty()) put('/');
    for (const char letter : name) put(letter);
    // Release: pairs with take.
    bytes[start % bytes.size()].store(kind, std::memory_order_release);
  }

  /// For one reader. Returns the next record without its zero, or an empty string.
  std::string take() {
    std::string record;
    uint64_t at = taken;
    if (at == claimed || bytes[at % bytes.size()].load(std::memory_order_acquire) == 0) return record;
    while (record.size() < bytes.size()) {
      const char letter = bytes[at++ % bytes.size()].exchange(0, std::memory_order_relaxed);
      if (letter == 0) break;
      record += letter;
    }
    taken = at;
    return record;
  }
};

}  // namespace pagecast::protocol
