#include "trace/envelope.hpp"

#include <fmt/core.h>
#include <xxhash.h>

#include "base/bytes.hpp"
#include "base/files.hpp"

namespace pagecast {

std::string Envelope::seal(std::string_view content) const {
  ByteWriter head;
  head.put(version);
  const std::string bytes = std::string(magic).append(head.bytes()).append(content);
  ByteWriter tail;
  tail.put<uint64_t>(XXH3_64bits(bytes.data(), bytes.size()));
  return bytes + tail.bytes();
}

std::string_view Envelope::open(std::string_view bytes, const std::string& path) const {
  if (!bytes.starts_with(magic)) throw Error(fmt::format("{} is not a pagecast {} file", path, kind));
  const size_t head = magic.size() + sizeof version;
  if (bytes.size() < head + sizeof(uint64_t)) throw Error(path + " is damaged: it ends too soon");
  if (const auto found = ByteReader(bytes.substr(magic.size())).get<uint32_t>(); found > version) {
    throw Error(fmt::format("{} is a {} file of version {}, and this pagecast reads up to version {}", path,
                            kind, found, version));
  }
  const std::string_view covered = bytes.substr(0, bytes.size() - sizeof(uint64_t));
  if (ByteReader(bytes.substr(covered.size())).get<uint64_t>() != XXH3_64bits(covered.data(), covered.size()))
    throw Error(path + " is damaged: its checksum is wrong");
  return covered.substr(head);
}

std::string Envelope::read(int fd, const std::string& path) const {
  std::string start;
  for (char letter = 0; start.size() < magic.size(); start += letter) {
    const ssize_t got = ::read(fd, &letter, 1);
    if (got < 0) throw_errno("cannot read " + path);
    if (got == 0) break;
  }
  return start == magic ? start + read_all(fd, path) : start;
}

}  // namespace pagecast
