#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Buffered output to a file, or to standard output for "-". A name that ends in .gz or .zst is
/// compressed. Failures throw an error that names the file.
class Output {
 public:
  enum class Mode {
    atomic,    ///< a regular file appears, or replaces the old one, only at `close`
    in_place,  ///< the file is written directly, so what was flushed survives a crash of the program
  };

  /// Opens the output. A path that exists and is not a regular file, such as a pipe, is always written in
  /// place.
  explicit Output(const std::string& path, Mode mode = Mode::atomic);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  /// Discards what is still buffered. If an atomic output was not closed, its temporary file is removed.
  ~Output();

  /// Appends to the buffer, which is flushed once it holds 1 MiB.
  void write(std::string_view bytes);
  /// Hands what is buffered to the kernel, without waiting for the disk.
  void flush() { drain(false); }
  /// Flushes and closes the file, and gives an atomic output its name. Requires that it is not closed
  /// already.
  void close();

  /// Returns the number of bytes written so far, before compression.
  uint64_t size() const { return size_; }
  bool is_terminal() const { return isatty(fd_.get()) != 0; }

 private:
  class Compressor;

  void drain(bool last);

  std::string name_;
  std::string target_;
  std::string temporary_;
  UniqueFd fd_;
  std::unique_ptr<Compressor> compressor_;
  std::string buffer_;
  uint64_t size_ = 0;
};

/// The path without a .gz or .zst at its end.
std::string_view without_compression_suffix(std::string_view path);

}  // namespace pagecast
