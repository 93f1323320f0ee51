#include "trace/text/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <cassert>

#include "common/error.hpp"

namespace pagecast {
namespace {

using namespace std::string_view_literals;

class Transcoder final : public ByteSource {
 public:
  Transcoder(Input wide, const char* encoding)
      : wide_(std::move(wide)), encoding_(encoding), state_(iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<intptr_t>(state_) == -1) throw_errno("cannot decode " + encoding_);
  }
  Transcoder(const Transcoder&) = delete;
  Transcoder& operator=(const Transcoder&) = delete;
  ~Transcoder() override { iconv_close(state_); }

  size_t read(char* buffer, size_t size) override {
    assert(size >= 4);
    const std::string_view wide = wide_.peek(4);
    if (wide.empty()) return 0;
    char* from = const_cast<char*>(wide.data());  // NOLINT(bugprone-suspicious-stringview-data-usage)
    size_t unread = wide.size();
    size_t room = size;
    iconv(state_, &from, &unread, &buffer, &room);
    if (unread == wide.size())
      throw Error(wide_.name() + ": invalid " + encoding_ + " at byte " + std::to_string(wide_.position()));
    wide_.skip(wide.size() - unread);
    return size - room;
  }

  double progress() const override { return wide_.progress(); }

 private:
  Input wide_;
  std::string encoding_;
  iconv_t state_;
};

/// Null for an encoding with one-byte units.
const char* wide_encoding_of(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (start.starts_with("\xff\xfe")) return "UTF-16LE";
  if (start.starts_with("\xfe\xff")) return "UTF-16BE";
  // Without a mark: traces are nearly all ASCII, in which every other byte is zero.
  size_t little = 0;
  size_t big = 0;
  for (size_t i = 0; i + 1 < start.size(); i += 2) {
    little += start[i] != 0 && start[i + 1] == 0 ? 1 : 0;
    big += start[i] == 0 && start[i + 1] != 0 ? 1 : 0;
  }
  if (10 * std::max(little, big) <= 9 * (start.size() / 2)) return nullptr;
  return little > big ? "UTF-16LE" : "UTF-16BE";
}

}  // namespace

Input decode_text(Input input, const std::string& advice) {
  constexpr size_t kSample = 4096;
  const std::string name = input.name();
  if (const char* encoding = wide_encoding_of(input.peek(kSample).substr(0, kSample))) {
    input = Input(name, std::make_unique<Transcoder>(std::move(input), encoding));
  }
  if (input.peek(kSample).substr(0, kSample).find('\0') != std::string_view::npos) {
    throw Error(name + ": is binary: " + advice);
  }
  return input;
}

}  // namespace pagecast
