#include <fmt/core.h>

#include <cstring>
#include <map>
#include <optional>

#include "base/units.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/formats/native.hpp"

namespace pagecast {
namespace {

using namespace native;

class NativeReader final : public FileReader {
 public:
  NativeReader(Input input, TraceContext& context) : input_(std::move(input)), context_(context) {
    if (!read_log_header())
      throw Error(input_.name() + ": is not a native log, or is cut off inside its header");
  }

  bool read(std::vector<Request>& batch) override {
    while (payload_.empty()) {
      if (!next_block()) {
        if (lost_ > 0)
          context_.warn(
              fmt::format("{}: events lost while it was recorded: {}", input_.name(), format_count(lost_)));
        return false;
      }
    }
    decode(batch);
    return true;
  }

  Traits traits() const override {
    return {"native", (flags_ & LogHeader::timed) != 0, (flags_ & LogHeader::predicted) != 0};
  }
  double progress() const override { return input_.progress(); }

 private:
  template <typename Header>
  std::optional<Header> peek_header(size_t at) {
    const std::string_view bytes = input_.peek(at + sizeof(Header));
    if (bytes.size() < at + sizeof(Header)) return {};
    Header header;
    std::memcpy(&header, &bytes[at], sizeof header);
    return header;
  }

  bool read_log_header() {
    const auto header = peek_header<LogHeader>(kMagic.size());
    if (!header || !looks_like_native(input_.peek(kMagic.size()))) return false;
    if (header->version > kVersion) {
      throw Error(fmt::format("{}: is a native log of version {}, and this pagecast reads up to {}",
                              input_.name(), header->version, kVersion));
    }
    if (header->check != checksum_of(*header)) fail("its header fails its checksum");
    flags_ = header->flags;
    input_.skip(kMagic.size() + sizeof *header);
    volumes_.clear();
    times_named_.clear();
    return true;
  }

  /// False at the end. Leaves any requests in `payload_`.
  bool next_block() {
    block_at_ = input_.position();
    const auto header = peek_header<BlockHeader>(0);
    // After a crash, the end of a file can be there in size but hold only zeros.
    if (!header || (bytes_of(*header).find_first_not_of('\0') == std::string_view::npos && rest_is_zeros()))
      return cut_off();
    if (header->check != checksum_of(*header) || header->size > kMaxPayload)
      fail("a block's header fails its checksum");
    const std::string_view bytes =
        input_.peek(sizeof *header + header->size).substr(sizeof *header, header->size);
    if (bytes.size() < header->size) return cut_off();
    if (checksum(bytes) != header->payload_check) fail("a block fails its checksum");
    input_.skip(sizeof *header + header->size);

    payload_ = bytes;
    last_ = {};
    if (header->kind == BlockKind::files) read_names();
    if (header->kind != BlockKind::requests) payload_ = {};
    if (header->kind != BlockKind::end) return true;
    // Logs may have been joined with cat.
    if (input_.peek(1).empty()) return false;
    if (!read_log_header()) fail("other data follows its end");
    return true;
  }

  bool rest_is_zeros() {
    for (std::string_view bytes = input_.peek(1); !bytes.empty(); bytes = input_.peek(1)) {
      if (bytes.find_first_not_of('\0') != std::string_view::npos) return false;
      input_.skip(bytes.size());
    }
    return true;
  }

  bool cut_off() {
    context_.warn(fmt::format("{}: is cut off; it was read up to byte {}, the end of its last whole block",
                              input_.name(), block_at_));
    return false;
  }

  void read_names() {
    while (!payload_.empty()) {
      const uint64_t size = take(payload_);
      if (size > payload_.size()) fail("a file's name runs past its block");
      std::string name(payload_.substr(0, size));
      payload_.remove_prefix(size);
      // A path can be deleted and made again, and is then another file.
      if (const uint64_t times = ++times_named_[name]; times > 1) name += fmt::format(" ({})", times);
      volumes_.push_back(context_.intern_volume(name));
    }
  }

  void decode(std::vector<Request>& batch) {
    batch.resize(TraceReader::kBatch);
    // Copies, which the compiler can keep in registers.
    std::string_view rest = payload_;
    Request last = last_;
    const std::span<const uint32_t> volumes = volumes_;
    size_t count = 0;
    for (Request* out = batch.data(); count < TraceReader::kBatch && !rest.empty(); ++count) {
      const auto tag = static_cast<uint8_t>(rest[0]);
      rest.remove_prefix(1);
      if ((tag & has_time) != 0) last.time = static_cast<Nanos>(last.time + unzigzag(take(rest)));
      if ((tag & lost) != 0) {
        const uint64_t events = take(rest);
        if (events == 0 || events > UINT32_MAX) fail("a count of lost events is out of range");
        lost_ += events;
        out[count] = {.time = last.time, .lost = static_cast<uint32_t>(events)};
        continue;
      }
      const uint64_t expected_offset = last.offset + last.length;
      if ((tag & has_volume) != 0) last.volume = static_cast<uint32_t>(take(rest));
      if ((tag & has_process) != 0) last.process = static_cast<uint32_t>(take(rest));
      if ((tag & has_length) != 0) last.length = take(rest);
      const uint64_t prediction = (tag & has_prediction) != 0 ? take(rest) - 1 : Request::kNoPrediction;
      last.offset = expected_offset + unzigzag(take(rest));
      const bool wraps = last.length > 0 && last.offset + (last.length - 1) < last.offset;
      if (last.volume >= volumes.size() || last.length > kMaxRequestBytes || wraps)
        fail("a request is out of range");
      out[count] = {last.offset,
                    last.length,
                    last.time,
                    prediction,
                    volumes[last.volume],
                    last.process,
                    0,
                    (tag & Tag::write) != 0,
                    (tag & Tag::by_page) != 0};
    }
    batch.resize(count);
    payload_ = rest;
    last_ = last;
  }

  [[gnu::always_inline]] uint64_t take(std::string_view& bytes) const {
    uint64_t value = 0;
    if (bytes.size() >= 8) {
      // Eight bytes at once, since the processor cannot guess where a number ends.
      std::memcpy(&value, bytes.begin(), 8);
      if (const uint64_t ends = ~value & 0x8080808080808080; ends != 0) {
        bytes.remove_prefix(std::countr_zero(ends) / 8 + 1);
        value &= ends ^ (ends - 1);
        value = (value & 0x007f007f007f007f) | (value & 0x7f007f007f007f00) >> 1;
        value = (value & 0x00003fff00003fff) | (value & 0x3fff00003fff0000) >> 2;
        return (value & 0x000000000fffffff) | (value & 0x0fffffff00000000) >> 4;
      }
      value = 0;
    }
    for (size_t i = 0; i < std::min<size_t>(bytes.size(), 10); ++i) {
      const auto byte = static_cast<uint8_t>(bytes[i]);
      value |= uint64_t{byte & 0x7fU} << (7 * i);
      if (byte < 0x80) {
        bytes.remove_prefix(i + 1);
        return value;
      }
    }
    fail("a number runs past its block");
  }

  [[noreturn]] void fail(const char* cause) const {
    throw Error(fmt::format("{}: damaged at byte {}: {} (head -c {} keeps the part before)", input_.name(),
                            block_at_, cause, block_at_));
  }

  Input input_;
  TraceContext& context_;
  uint32_t flags_ = 0;
  std::vector<uint32_t> volumes_;
  std::map<std::string, uint64_t> times_named_;
  std::string_view payload_;  // inside the input's buffer, which no peek moves until this is empty
  Request last_;
  uint64_t block_at_ = 0;
  uint64_t lost_ = 0;
};

}  // namespace

bool looks_like_native(std::string_view start) { return start.starts_with(kMagic); }

std::unique_ptr<FileReader> read_native(Input input, TraceContext& context) {
  return std::make_unique<NativeReader>(std::move(input), context);
}

}  // namespace pagecast
