// The binary traces of VMware's vscsiStats, as CloudPhysics published them: little-endian records with no
// header, in one of two versions. Each record gives its version in the upper byte of a field.

#include <algorithm>
#include <cassert>
#include <cstring>

#include "trace/formats/formats.hpp"
#include "trace/formats/record_reader.hpp"
#include "trace/text/row.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

struct Vscsi1 {
  static constexpr int kVersion = 1;
  uint32_t serial;
  uint32_t bytes;
  uint32_t segments;
  uint16_t command;
  uint16_t version;
  uint64_t sector;
  uint64_t micros;
};

struct Vscsi2 {
  static constexpr int kVersion = 2;
  uint16_t command;
  uint16_t version;
  uint32_t serial;
  uint32_t bytes;
  uint32_t segments;
  uint64_t sector;
  uint64_t micros;
  uint64_t latency;
};
static_assert(sizeof(Vscsi1) == 32 && sizeof(Vscsi2) == 40);

/// Returns the first record, or nothing if it is not of this version. Requires a whole record.
template <typename Version>
std::optional<Version> vscsi_record(std::string_view bytes) {
  assert(bytes.size() >= sizeof(Version));
  Version record{};
  bytes.copy(reinterpret_cast<char*>(&record), sizeof record);
  if (record.version >> 8 != Version::kVersion || record.command > 0xff) return {};
  return record;
}

/// Returns whether most of the first records are reads and writes of whole sectors.
template <typename Version>
bool starts_as(std::string_view start) {
  const size_t count = std::min<size_t>(start.size() / sizeof(Version), 100);
  size_t transfers = 0;
  for (size_t i = 0; i < count; ++i) {
    const auto record = vscsi_record<Version>(start.substr(i * sizeof(Version)));
    if (record && scsi_operation(record->command) != Operation::other && record->bytes % kSectorBytes == 0)
      ++transfers;
  }
  return 2 * transfers > count;
}

template <typename Version>
class VscsiReader final : public RecordReader {
 public:
  VscsiReader(Input input, TraceContext& context)
      : RecordReader(std::move(input), context, sizeof(Version)), volume_(context.intern_volume("")) {
    context.assume("sectors are 512 bytes");
  }

  Traits traits() const override { return {.format = "vscsi", .timed = true}; }

 private:
  size_t parse(std::string_view bytes, std::vector<Request>& batch) override {
    const auto record = vscsi_record<Version>(bytes);
    if (!record) throw BadRow("it is not a vscsi record of version " + std::to_string(Version::kVersion));
    const Operation operation = scsi_operation(record->command);
    if (operation == Operation::other || record->bytes == 0) {
      count_other_operation();
      return sizeof(Version);
    }
    if (record->sector > UINT64_MAX / kSectorBytes) throw BadRow("its sector is past 2^64 bytes");
    const Request request{.offset = record->sector * kSectorBytes,
                          .length = record->bytes,
                          .time = nanos_of_seconds(static_cast<long double>(record->micros) / 1e6L),
                          .volume = volume_,
                          .write = operation == Operation::write};
    check_extent(request);
    batch.push_back(request);
    return sizeof(Version);
  }

  uint32_t volume_;
};

}  // namespace

bool looks_like_vscsi(std::string_view start) { return starts_as<Vscsi1>(start) || starts_as<Vscsi2>(start); }

std::unique_ptr<FileReader> read_vscsi(Input input, TraceContext& context) {
  if (starts_as<Vscsi2>(input.peek(4096)))
    return std::make_unique<VscsiReader<Vscsi2>>(std::move(input), context);
  return std::make_unique<VscsiReader<Vscsi1>>(std::move(input), context);
}

}  // namespace pagecast
