#include "trace/decompress.hpp"

#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <new>

#include "common/error.hpp"

namespace pagecast {
namespace {

using namespace std::string_view_literals;

/// Runs a streaming decoder over any number of concatenated frames.
class Decompressor : public ByteSource {
 public:
  size_t read(char* buffer, size_t size) final {
    while (true) {
      const std::string_view compressed = compressed_.peek(1);
      if (compressed.empty() && between_frames_) return 0;
      const Step step = decode(compressed, buffer, size);
      compressed_.skip(step.consumed);
      between_frames_ = step.frame_ended;
      if (step.produced > 0) return step.produced;
      if (compressed.empty() && !between_frames_) fail("it ends too early");
    }
  }

  double progress() const final { return compressed_.progress(); }

 protected:
  struct Step {
    size_t consumed = 0;
    size_t produced = 0;
    bool frame_ended = false;
  };

  Decompressor(Input compressed, const char* kind) : compressed_(std::move(compressed)), kind_(kind) {}

  virtual Step decode(std::string_view compressed, char* buffer, size_t size) = 0;

  [[noreturn]] void fail(const std::string& cause) const {
    throw Error(compressed_.name() + ": damaged " + kind_ + " data near byte " +
                std::to_string(compressed_.position()) + ": " + cause);
  }

 private:
  Input compressed_;
  const char* kind_;
  bool between_frames_ = false;
};

class Gzip final : public Decompressor {
 public:
  explicit Gzip(Input compressed) : Decompressor(std::move(compressed), "gzip") {
    constexpr int kGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipHeader) != Z_OK) throw std::bad_alloc();
  }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  Step decode(std::string_view compressed, char* buffer, size_t size) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(compressed.data());
    stream_.avail_in = static_cast<uInt>(compressed.size());
    stream_.next_out = reinterpret_cast<Bytef*>(buffer);
    stream_.avail_out = static_cast<uInt>(size);
    const int result = inflate(&stream_, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
      fail(stream_.msg != nullptr ? stream_.msg : zError(result));
    }
    const Step step{compressed.size() - stream_.avail_in, size - stream_.avail_out, result == Z_STREAM_END};
    if (step.frame_ended) inflateReset(&stream_);
    return step;
  }

  z_stream stream_{};
};

class Zstd final : public Decompressor {
 public:
  explicit Zstd(Input compressed) : Decompressor(std::move(compressed), "zstd") {
    if (!context_) throw std::bad_alloc();
    // Large public traces are packed with `zstd --long=31`.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, 31);
  }

 private:
  Step decode(std::string_view compressed, char* buffer, size_t size) override {
    ZSTD_inBuffer in{compressed.data(), compressed.size(), 0};
    ZSTD_outBuffer out{buffer, size, 0};
    const size_t result = ZSTD_decompressStream(context_.get(), &out, &in);
    if (ZSTD_isError(result) != 0) fail(ZSTD_getErrorName(result));
    return {in.pos, out.pos, result == 0};
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class Xz final : public Decompressor {
 public:
  explicit Xz(Input compressed) : Decompressor(std::move(compressed), "xz") {
    if (lzma_stream_decoder(&stream_, kMemoryLimit, LZMA_CONCATENATED) != LZMA_OK) throw std::bad_alloc();
  }
  Xz(const Xz&) = delete;
  Xz& operator=(const Xz&) = delete;
  ~Xz() override { lzma_end(&stream_); }

 private:
  /// Enough for the largest dictionary that xz can write.
  static constexpr uint64_t kMemoryLimit = uint64_t{1600} << 20;

  Step decode(std::string_view compressed, char* buffer, size_t size) override {
    stream_.next_in = reinterpret_cast<const uint8_t*>(compressed.data());
    stream_.avail_in = compressed.size();
    stream_.next_out = reinterpret_cast<uint8_t*>(buffer);
    stream_.avail_out = size;
    const lzma_ret result = lzma_code(&stream_, compressed.empty() ? LZMA_FINISH : LZMA_RUN);
    if (result == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (result != LZMA_OK && result != LZMA_STREAM_END && result != LZMA_BUF_ERROR)
      fail(result == LZMA_DATA_ERROR ? "it is corrupt" : "its header is not valid");
    return {compressed.size() - stream_.avail_in, size - stream_.avail_out, result == LZMA_STREAM_END};
  }

  lzma_stream stream_{};
};

/// Returns the name of an archive that cannot be read here, or null.
const char* other_archive(std::string_view start) {
  if (start.starts_with("BZh") && start.substr(std::min<size_t>(4, start.size())).starts_with("1AY&SY"))
    return "bzip2";
  return start.starts_with("PK\3\4"sv) ? "zip (or a spreadsheet)" : nullptr;
}

}  // namespace

Input decompress(Input input) {
  const std::string_view start = input.peek(16);
  const std::string name = input.name();
  if (start.starts_with("\x1f\x8b\x08"sv)) return {name, std::make_unique<Gzip>(std::move(input))};
  // Parallel zstd starts with a frame to skip.
  if (start.starts_with("\x28\xb5\x2f\xfd"sv) || start.starts_with("\x50\x2a\x4d\x18"sv)) {
    return {name, std::make_unique<Zstd>(std::move(input))};
  }
  if (start.starts_with("\xfd\x37zXZ\0"sv)) return {name, std::make_unique<Xz>(std::move(input))};
  if (const char* kind = other_archive(start))
    throw Error(name + ": is " + kind + "; unpack it first, or use gzip, xz or zstd");
  return input;
}

}  // namespace pagecast
