#pragma once

#include <cassert>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// A stream of bytes behind an Input: a file, or a decoder of another Input.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Stores up to `size` bytes in `buffer` and returns their number, which is 0 only at the end. Throws if
  /// the data cannot be read. Requires room for at least 4 bytes, the longest character in UTF-8.
  virtual size_t read(char* buffer, size_t size) = 0;
  /// How much of the underlying file has been read, from 0 to 1; 0 if its length is unknown.
  virtual double progress() const = 0;
};

/// A buffered stream of bytes, in which a reader can look ahead before it consumes them.
class Input {
 public:
  /// `name` is what error messages call the stream.
  Input(std::string name, std::unique_ptr<ByteSource> source)
      : name_(std::move(name)), source_(std::move(source)) {}

  /// Returns the next bytes without consuming them: at least `size`, unless the stream ends first, and often
  /// more. The view is valid until the next peek(). Throws what the source throws.
  std::string_view peek(size_t size) {
    if (end_ - begin_ < size) fill(size);
    return {buffer_.data() + begin_, end_ - begin_};
  }

  /// Consumes `size` bytes. Requires that peek() has returned at least so many that are not yet consumed.
  void skip(size_t size) {
    assert(size <= end_ - begin_);
    begin_ += size;
    position_ += size;
  }

  /// Returns the number of bytes consumed so far.
  uint64_t position() const { return position_; }
  const std::string& name() const { return name_; }
  double progress() const { return source_->progress(); }

 private:
  void fill(size_t size);

  std::string name_;
  std::unique_ptr<ByteSource> source_;
  std::vector<char> buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  uint64_t position_ = 0;
  bool exhausted_ = false;
};

/// Opens a file, or standard input for "-", and decompresses it if its content is gzip, xz or zstd. Throws
/// std::system_error if it cannot be read, and Error for another kind of archive.
Input open_input(const std::string& path);
Input open_input(UniqueFd fd, const std::string& name);

}  // namespace pagecast
