#include "replay/real_io/content.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <vector>

#include "base/files.hpp"
#include "base/units.hpp"
#include "report/progress.hpp"

namespace pagecast {
namespace {

static_assert(std::endian::native == std::endian::little);

using Block [[gnu::vector_size(32)]] = uint64_t;

#if defined(__x86_64__)
[[gnu::target_clones("avx2", "default")]]
#endif
uint64_t
differences(const std::byte* bytes, size_t blocks, uint64_t first_word) {
  Block expected = Block{0, 1, 2, 3} * Content::kStep + first_word;
  Block difference{};
#pragma GCC unroll 4
  for (size_t i = 0; i < blocks; ++i, expected += 4 * Content::kStep) {
    Block found;
    std::memcpy(&found, bytes + i * sizeof found, sizeof found);
    difference |= found ^ expected;
  }
  return difference[0] | difference[1] | difference[2] | difference[3];
}

}  // namespace

Content::Content(uint64_t seed) : first_word_(mix(seed + 2)) {}

std::byte Content::byte_at(uint64_t offset) const {
  return static_cast<std::byte>(word_at(offset) >> (offset % 8 * 8));
}

void Content::fill(std::span<std::byte> bytes, uint64_t offset) const {
  size_t at = 0;
  for (; at < bytes.size() && (offset + at) % 8 != 0; ++at) bytes[at] = byte_at(offset + at);
  for (uint64_t word = word_at(offset + at); at + 8 <= bytes.size(); at += 8, word += kStep)
    std::memcpy(&bytes[at], &word, 8);
  for (; at < bytes.size(); ++at) bytes[at] = byte_at(offset + at);
}

bool Content::matches(std::span<const std::byte> bytes, uint64_t offset) const {
  size_t at = 0;
  uint64_t difference = 0;
  const auto compare_byte = [&] { difference |= static_cast<uint64_t>(bytes[at] ^ byte_at(offset + at)); };
  for (; at < bytes.size() && (offset + at) % 8 != 0; ++at) compare_byte();
  const size_t blocks = (bytes.size() - at) / sizeof(Block);
  difference |= differences(bytes.data() + at, blocks, word_at(offset + at));
  at += blocks * sizeof(Block);
  for (; at < bytes.size(); ++at) compare_byte();
  return difference == 0;
}

void Content::write(int fd, uint64_t size, const std::string& name) const {
  constexpr uint64_t kFlushEvery = 64 * kMiB;
  Progress progress("writing");
  std::vector<std::byte> block(std::min(size, kMiB));
  for (uint64_t offset = 0; offset < size; offset += block.size()) {
    const auto part = std::span(block).first(std::min<uint64_t>(block.size(), size - offset));
    fill(part, offset);
    write_all(fd, {reinterpret_cast<const char*>(part.data()), part.size()}, name);
    if ((offset + part.size()) % kFlushEvery == 0) drop_from_kernel_cache(fd);
    progress.update(ratio(offset, size));
  }
  drop_from_kernel_cache(fd);
}

}  // namespace pagecast
