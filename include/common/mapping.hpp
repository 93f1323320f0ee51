#pragma once

#include <cstddef>
#include <span>
#include <utility>

#include "common/unique_fd.hpp"

namespace pagecast {

inline constexpr size_t kHugePage = size_t{2} << 20;

/// Owns a shared mapping of a whole file. Core dumps leave it out.
class Mapping {
 public:
  enum class Mode { read_only, read_write };

  Mapping() = default;
  /// `bytes` is for files that have no size to ask for.
  Mapping(int fd, Mode mode, size_t bytes = 0);
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Mapping();

  std::byte* data() const { return data_; }
  size_t size() const { return size_; }

  template <typename Layout>
  Layout& as() const {
    return *reinterpret_cast<Layout*>(data_);
  }

 private:
  std::byte* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace pagecast
