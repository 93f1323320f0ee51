#include "predict/model_file.hpp"

#include <fcntl.h>

#include "base/bytes.hpp"
#include "base/files.hpp"
#include "trace/envelope.hpp"

namespace pagecast {
namespace {

constexpr Envelope kEnvelope{"PCMODEL\n", "model", 1};

}  // namespace

std::string ModelFile::encode() const {
  ByteWriter out;
  out.put_text(name);
  out.put(page_shift);
  out.put<uint64_t>(volumes.size());
  for (const std::string& volume : volumes) out.put_text(volume);
  out.put_text(state);
  return kEnvelope.seal(out.bytes());
}

ModelFile ModelFile::decode(std::string_view bytes, const std::string& path) {
  ByteReader in(kEnvelope.open(bytes, path));
  try {
    ModelFile file{.name = in.get_text(), .page_shift = in.get<uint32_t>(), .path = path};
    file.volumes.resize(in.get_length(sizeof(uint64_t)));
    for (std::string& volume : file.volumes) volume = in.get_text();
    file.state = in.get_text();
    ByteReader::require(file.page_shift < 64 && in.done(), "its fields are out of range");
    return file;
  } catch (const Error& error) {
    throw Error(path + " is damaged: " + error.what());
  }
}

ModelFile ModelFile::read(const std::string& path) {
  return decode(kEnvelope.read(open_file(path, O_RDONLY).get(), path), path);
}

}  // namespace pagecast
