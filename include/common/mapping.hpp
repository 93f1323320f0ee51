#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "common/unique_fd.hpp"

namespace pagecast {

inline constexpr size_t kHugePage = size_t{2} << 20;

/// Huge pages can be mapped only at aligned addresses. Given a mapping of `bytes + kHugePage` at `room`, this
/// returns the aligned start of `bytes` within it, and calls `unmap(address, length)` for what lies before
/// and after them. `bytes` must be a multiple of the machine's page size.
template <typename Unmap>
std::byte* trim_to_huge_page_boundary(void* room, size_t bytes, const Unmap& unmap) {
  const size_t before = -reinterpret_cast<uintptr_t>(room) % kHugePage;
  std::byte* start = static_cast<std::byte*>(room) + before;
  if (before > 0) unmap(room, before);
  unmap(start + bytes, kHugePage - before);
  return start;
}

/// Owns a shared mapping of a file, which starts on a huge page boundary. Core dumps leave it out.
class Mapping {
 public:
  enum class Mode { read_only, read_write };

  Mapping() = default;
  /// Maps the first `bytes` of the file, or all of it if that is 0. `fd` may be closed afterwards. Throws
  /// std::system_error on failure, which includes an empty file.
  Mapping(int fd, Mode mode, size_t bytes = 0);
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Mapping();

  std::byte* data() const { return data_; }
  /// Returns the size, rounded up to whole pages.
  size_t size() const { return size_; }

  /// Returns the memory as a `Layout`, which must fit in it.
  template <typename Layout>
  Layout& as() const {
    return *reinterpret_cast<Layout*>(data_);
  }

 private:
  std::byte* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace pagecast
