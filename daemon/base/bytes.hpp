#pragma once

#include <bit>
#include <cassert>
#include <concepts>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.hpp"

/// The fields of stored files: little-endian numbers, and lists and texts that start with a 64-bit length.
namespace pagecast {

static_assert(std::endian::native == std::endian::little);

template <typename Value>
concept Number = std::integral<Value> || std::floating_point<Value>;

/// Appends fields to a string of bytes. A ByteReader must read them back in the same order and with the same
/// types, since neither is recorded.
class ByteWriter {
 public:
  template <Number Value>
  void put(Value value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }

  template <Number Value>
  void put_list(const std::vector<Value>& values) {
    put<uint64_t>(values.size());
    for (const Value value : values) put(value);
  }

  void put_text(std::string_view text) {
    put<uint64_t>(text.size());
    bytes_.append(text);
  }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

/// Reads the fields that a ByteWriter wrote. The bytes may be damaged or hostile: a read past their end
/// throws Error, and no list is allocated that they could not hold.
class ByteReader {
 public:
  /// The bytes are not copied, and must outlive the reader.
  explicit ByteReader(std::string_view bytes) : bytes_(bytes) {}

  template <Number Value>
  Value get() {
    Value value{};
    take(sizeof value).copy(reinterpret_cast<char*>(&value), sizeof value);
    return value;
  }

  /// Reads the length of a list whose items take at least `item_bytes` each. Throws Error if so many cannot
  /// follow. Requires that `item_bytes` is not 0.
  size_t get_length(size_t item_bytes) {
    assert(item_bytes > 0);
    const auto length = get<uint64_t>();
    require(length <= bytes_.size() / item_bytes, "a list is longer than the file");
    return length;
  }

  template <Number Value>
  std::vector<Value> get_list() {
    std::vector<Value> values(get_length(sizeof(Value)));
    for (Value& value : values) value = get<Value>();
    return values;
  }

  std::string get_text() { return std::string(take(get_length(1))); }
  /// Returns whether all the bytes have been read.
  bool done() const { return bytes_.empty(); }

  /// Throws Error with the message `otherwise` unless `condition` holds. Decoders use it to validate values.
  static void require(bool condition, const char* otherwise) {
    if (!condition) throw Error(otherwise);
  }

 private:
  std::string_view take(size_t count) {
    require(count <= bytes_.size(), "it ends too soon");
    const std::string_view taken = bytes_.substr(0, count);
    bytes_.remove_prefix(count);
    return taken;
  }

  std::string_view bytes_;
};

}  // namespace pagecast
