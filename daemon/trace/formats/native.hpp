#pragma once

#include <xxhash.h>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

/// The native log's layout, which docs/formats.md describes. Every released version must stay readable.
namespace pagecast::native {

static_assert(std::endian::native == std::endian::little);

inline constexpr std::string_view kMagic = "\x89PGCLOG\n";
inline constexpr uint32_t kVersion = 1;
inline constexpr uint32_t kMaxPayload = 1 << 20;

inline uint32_t checksum(std::string_view bytes) { return XXH32(bytes.begin(), bytes.size(), 0); }

template <typename Header>
std::string_view bytes_of(const Header& header) {
  return {reinterpret_cast<const char*>(&header), sizeof header};
}

/// Returns the checksum of a header without its last field, `check`, which is where it is stored.
template <typename Header>
uint32_t checksum_of(const Header& header) {
  return checksum(bytes_of(header).substr(0, sizeof header - sizeof header.check));
}

/// Comes right after the magic bytes.
struct LogHeader {
  enum Flag : uint32_t { timed = 1, predicted = 2 };

  uint32_t version = kVersion;
  uint32_t flags = 0;
  uint32_t check = 0;
};

enum class BlockKind : uint32_t { files = 1, requests = 2, end = 3 };

struct BlockHeader {
  BlockKind kind = BlockKind::end;
  uint32_t size = 0;
  uint32_t payload_check = 0;
  uint32_t check = 0;
};

/// The first byte of a record says which fields follow. The others repeat the record before.
enum Tag : uint8_t {
  write = 1,
  by_page = 2,
  has_time = 4,
  has_volume = 8,
  has_process = 16,
  has_length = 32,
  has_prediction = 64,
  lost = 128,
};

/// Maps differences near zero, of either sign, to small numbers.
inline uint64_t zigzag(uint64_t difference) { return difference << 1 ^ (0 - (difference >> 63)); }
inline uint64_t unzigzag(uint64_t value) { return value >> 1 ^ (0 - (value & 1)); }

}  // namespace pagecast::native
