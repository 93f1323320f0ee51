#include "trace/output.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <zlib.h>
#include <zstd.h>

#include <cassert>
#include <filesystem>
#include <new>

#include "base/files.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {

/// Compresses each piece as a frame of its own. Both formats allow frames to be joined, and a file that is
/// cut short then loses only its last.
class Output::Compressor {
 public:
  explicit Compressor(bool gzip) : gzip_(gzip) {}

  std::string_view compress_frame(std::string_view bytes) {
    compressed_.resize(
        std::max<size_t>(ZSTD_compressBound(bytes.size()), compressBound(bytes.size()) + kGzipFraming));
    const size_t size = gzip_ ? deflate_all(bytes)
                              : ZSTD_compress(compressed_.data(), compressed_.size(), bytes.begin(),
                                              bytes.size(), ZSTD_CLEVEL_DEFAULT);
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    return std::string_view(compressed_).substr(0, size);
  }

 private:
  static constexpr size_t kGzipFraming = 32;

  size_t deflate_all(std::string_view bytes) {
    constexpr int kGzipHeader = 16;
    z_stream stream{.next_in = reinterpret_cast<const Bytef*>(bytes.begin()),
                    .avail_in = static_cast<uInt>(bytes.size()),
                    .next_out = reinterpret_cast<Bytef*>(compressed_.data()),
                    .avail_out = static_cast<uInt>(compressed_.size())};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + kGzipHeader, 8,
                     Z_DEFAULT_STRATEGY) != Z_OK)
      throw std::bad_alloc();
    const int result = deflate(&stream, Z_FINISH);
    deflateEnd(&stream);
    if (result != Z_STREAM_END) throw Error(std::string("cannot compress: ") + zError(result));
    return stream.total_out;
  }

  bool gzip_;
  std::string compressed_;
};

Output::Output(const std::string& path, Mode mode) : name_(path == "-" ? "standard output" : path) {
  if (without_compression_suffix(path) != path)
    compressor_ = std::make_unique<Compressor>(path.ends_with(".gz"));
  struct stat old {};
  const bool exists = stat(path.c_str(), &old) == 0;
  if (path == "-") {
    fd_.reset(checked(dup(STDOUT_FILENO), "cannot write standard output"));
  } else if (mode == Mode::in_place || (exists && !S_ISREG(old.st_mode))) {
    fd_ = open_file(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
  } else {
    target_ = exists ? std::filesystem::canonical(path).string() : path;
    const std::string temporary = target_ + ".part" + std::to_string(getpid());
    fd_.reset(
        open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, exists ? old.st_mode & 0777 : 0666));
    if (!fd_) throw_errno("cannot write " + path);
    temporary_ = temporary;
  }
}

Output::~Output() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void Output::write(std::string_view bytes) {
  buffer_ += bytes;
  size_ += bytes.size();
  if (buffer_.size() >= kMiB) flush();
}

void Output::drain(bool last) {
  // Even an empty compressed file needs one frame.
  if (buffer_.empty() && !(last && size_ == 0)) return;
  write_all(fd_.get(), compressor_ ? compressor_->compress_frame(buffer_) : buffer_, name_);
  buffer_.clear();
}

void Output::close() {
  assert(fd_);
  drain(true);
  if (::close(fd_.release()) != 0) throw_errno("cannot write " + name_);
  if (!temporary_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0)
    throw_errno("cannot write " + name_);
  temporary_.clear();
}

std::string_view without_compression_suffix(std::string_view path) {
  return path.ends_with(".gz") || path.ends_with(".zst") ? path.substr(0, path.rfind('.')) : path;
}

}  // namespace pagecast
