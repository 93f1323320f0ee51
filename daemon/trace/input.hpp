#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace pagecast {

/// A stage that produces bytes.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Requires room for at least 4 bytes. Returns 0 only at the end.
  virtual size_t read(char* buffer, size_t size) = 0;
  /// How much of the underlying file has been read, from 0 to 1; 0 if its length is unknown.
  virtual double progress() const = 0;
};

/// Buffered bytes, with look-ahead.
class Input {
 public:
  /// `name` is for messages.
  Input(std::string name, std::unique_ptr<ByteSource> source)
      : name_(std::move(name)), source_(std::move(source)) {}

  /// At least `size` bytes, unless the end comes first. Valid until the next peek.
  std::string_view peek(size_t size) {
    if (end_ - begin_ < size) fill(size);
    return {buffer_.data() + begin_, end_ - begin_};
  }

  /// Requires that as many were peeked.
  void skip(size_t size) {
    begin_ += size;
    position_ += size;
  }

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

/// Opens a file, or standard input for "-", and unpacks it if its content is gzip or zstd.
Input open_input(const std::string& path);

}  // namespace pagecast
