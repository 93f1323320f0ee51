#include <string>

#include "trace/formats/formats.hpp"
#include "trace/formats/native.hpp"

namespace pagecast {
namespace {

using namespace native;

constexpr size_t kBlockTarget = 32768;
constexpr size_t kLongestName = 65536;

void put(std::string& bytes, uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
  bytes += static_cast<char>(value);
}

class NativeWriter final : public TraceWriter {
 public:
  NativeWriter(Output& output, const TraceInfo& info) : output_(output), info_(info) {
    LogHeader header{.flags =
                         (info.timed ? LogHeader::timed : 0U) | (info.predicted ? LogHeader::predicted : 0U)};
    header.check = checksum_of(header);
    output_.write(kMagic);
    output_.write(bytes_of(header));
  }

  void write(std::span<const Request> requests) override {
    for (const Request& request : requests) {
      encode(request);
      if (records_.size() >= kBlockTarget) end_block();
    }
  }

  void end_block() override {
    std::string names;
    for (; files_written_ < files_used_; ++files_written_) {
      const std::string_view name = std::string_view(info_.volumes[files_written_]).substr(0, kLongestName);
      put(names, name.size());
      names += name;
      if (names.size() >= kBlockTarget || files_written_ + 1 == files_used_)
        write_block(BlockKind::files, names);
    }
    if (!records_.empty()) write_block(BlockKind::requests, records_);
    last_ = {};
  }

  void finish() override {
    end_block();
    write_block(BlockKind::end, records_);
  }

 private:
  void encode(const Request& request) {
    const size_t tag_at = records_.size();
    records_ += '\0';
    unsigned tag = 0;
    const auto field = [&](bool present, Tag bit, uint64_t value) {
      if (!present) return;
      tag |= bit;
      put(records_, value);
    };
    field(request.time != last_.time, has_time, zigzag(static_cast<uint64_t>(request.time) - last_.time));
    field(request.lost > 0, lost, request.lost);
    if (request.lost == 0) {
      tag |= (request.write ? unsigned{Tag::write} : 0) | (request.by_page ? unsigned{Tag::by_page} : 0);
      field(request.volume != last_.volume, has_volume, request.volume);
      field(request.process != last_.process, has_process, request.process);
      field(request.length != last_.length, has_length, request.length);
      field(request.prediction != Request::kNoPrediction, has_prediction, request.prediction + 1);
      put(records_, zigzag(request.offset - (last_.offset + last_.length)));
      files_used_ = std::max(files_used_, size_t{request.volume} + 1);
      last_ = request;
    }
    last_.time = request.time;
    records_[tag_at] = static_cast<char>(tag);
  }

  /// Empties `payload`.
  void write_block(BlockKind kind, std::string& payload) {
    BlockHeader header{kind, static_cast<uint32_t>(payload.size()), checksum(payload)};
    header.check = checksum_of(header);
    output_.write(bytes_of(header));
    output_.write(payload);
    payload.clear();
  }

  Output& output_;
  const TraceInfo& info_;
  std::string records_;
  Request last_;
  size_t files_used_ = 0;
  size_t files_written_ = 0;
};

}  // namespace

std::unique_ptr<TraceWriter> write_native(Output& output, const TraceInfo& info, uint32_t /*page_shift*/) {
  return std::make_unique<NativeWriter>(output, info);
}

}  // namespace pagecast
