// What blktrace writes: the kernel's struct blk_io_trace, in the byte order of the machine that was traced,
// each followed by a payload whose length it gives. Version 8, struct blk_io_trace2, has a wider action.

#include <byteswap.h>
#include <fmt/core.h>
#include <linux/blktrace_api.h>

#include <algorithm>
#include <cassert>
#include <cstring>
#include <filesystem>

#include "trace/formats/block_events.hpp"
#include "trace/formats/formats.hpp"
#include "trace/formats/record_reader.hpp"
#include "trace/text/row.hpp"

namespace pagecast {
namespace {

constexpr uint32_t kVersionBits = 0xff;

bool is_blktrace_magic(uint32_t magic) { return (magic & ~kVersionBits) == BLK_IO_TRACE_MAGIC; }

/// Older kernels' headers do not declare it.
struct WideBlktraceRecord {
  static constexpr uint32_t kVersion = 8;
  uint32_t magic;
  uint32_t sequence;
  uint64_t time;
  uint64_t sector;
  uint32_t bytes;
  uint32_t pid;
  uint64_t action;
  uint32_t device;
  uint32_t cpu;
  uint16_t error;
  uint16_t pdu_len;
  std::array<uint8_t, 12> padding;
};
static_assert(sizeof(WideBlktraceRecord) == 64);

/// Returns the fields that are used, in this machine's byte order.
template <typename Stored>
blk_io_trace decode_blktrace(std::string_view bytes) {
  assert(bytes.size() >= sizeof(Stored));
  Stored stored{};
  bytes.copy(reinterpret_cast<char*>(&stored), sizeof stored);
  const auto native = [swapped = !is_blktrace_magic(stored.magic)](auto field) {
    return swapped ? static_cast<decltype(field)>(bswap_64(field) >> (64 - 8 * sizeof field)) : field;
  };
  const uint64_t action = native(stored.action);
  // The categories above 32 bits are the commands of zoned devices, and the writing of zeros.
  const uint32_t as_discard = action > UINT32_MAX ? BLK_TC_ACT(BLK_TC_DISCARD) : 0;
  return {.magic = native(stored.magic),
          .time = native(stored.time),
          .sector = native(stored.sector),
          .bytes = native(stored.bytes),
          .action = static_cast<uint32_t>(action) | as_discard,
          .pid = native(stored.pid),
          .device = native(stored.device),
          .pdu_len = native(stored.pdu_len)};
}

/// Returns the size, without payloads, of the records in a file that starts with these bytes.
size_t blktrace_record_size(std::string_view start) {
  const bool wide = start.size() >= sizeof(blk_io_trace) && (decode_blktrace<blk_io_trace>(start).magic &
                                                             kVersionBits) == WideBlktraceRecord::kVersion;
  return wide ? sizeof(WideBlktraceRecord) : sizeof(blk_io_trace);
}

/// Returns the first record. `size` is from blktrace_record_size(), and `bytes` must have that many.
blk_io_trace blktrace_record(std::string_view bytes, size_t size) {
  return size == sizeof(blk_io_trace) ? decode_blktrace<blk_io_trace>(bytes)
                                      : decode_blktrace<WideBlktraceRecord>(bytes);
}

bool has_category(const blk_io_trace& record, uint32_t categories) {
  return (record.action & BLK_TC_ACT(categories)) != 0;
}

bool moves_data(const blk_io_trace& record) {
  return record.bytes > 0 && !has_category(record, BLK_TC_DISCARD | BLK_TC_PC);
}

/// Returns an index into kBlktraceActions, or nothing for another action or a message.
std::optional<size_t> action_of(const blk_io_trace& record) {
  constexpr std::array<uint32_t, kBlktraceActions.size()> kCodes = {__BLK_TA_QUEUE, __BLK_TA_ISSUE,
                                                                    __BLK_TA_INSERT, __BLK_TA_COMPLETE};
  const auto* code = std::ranges::find(kCodes, record.action & 0xff);
  if (code == kCodes.end() || has_category(record, BLK_TC_NOTIFY)) return {};
  return code - kCodes.begin();
}

class BlktraceReader final : public RecordReader {
 public:
  BlktraceReader(Input input, TraceContext& context, size_t record_size)
      : RecordReader(std::move(input), context, record_size),
        record_size_(record_size),
        events_(kBlktraceActions, context) {}

  Traits traits() const override { return {.format = "blktrace", .timed = true}; }

 private:
  size_t parse(std::string_view bytes, std::vector<Request>& batch) override {
    const blk_io_trace record = blktrace_record(bytes, record_size_);
    if (!is_blktrace_magic(record.magic)) throw BadRow("it does not start with blktrace's magic number");
    const uint32_t expected =
        record_size_ == sizeof record ? BLK_IO_TRACE_VERSION : WideBlktraceRecord::kVersion;
    if (const uint32_t version = record.magic & kVersionBits; version != expected)
      throw BadRow(
          fmt::format("it has version {}, not {} (blkparse can turn it into text)", version, expected));
    if (const auto action = action_of(record); action && *action <= context().best_block_event())
      add(record, *action, batch);
    return record_size_ + record.pdu_len;
  }

  void add(const blk_io_trace& record, size_t action, std::vector<Request>& batch) {
    if (!moves_data(record)) return count_other_operation();
    if (record.sector > UINT64_MAX / kSectorBytes) throw BadRow("its sector is past 2^64 bytes");
    if (device_ != record.device) {
      constexpr uint32_t kMinors = 1 << 20;
      volume_ =
          context().intern_volume(fmt::format("{},{}", record.device / kMinors, record.device % kMinors));
      device_ = record.device;
    }
    const Request request{.offset = record.sector * kSectorBytes,
                          .length = record.bytes,
                          .time = static_cast<Nanos>(record.time),
                          .volume = volume_,
                          .process = record.pid,
                          .write = has_category(record, BLK_TC_WRITE)};
    check_extent(request);
    if (!events_.add(action, request, batch)) throw BadRow(events_.too_late(action));
  }

  void finish(std::vector<Request>& batch) override { events_.finish(batch); }

  size_t record_size_;
  BlockEvents events_;
  std::optional<uint32_t> device_;  // of the last request, whose volume is volume_
  uint32_t volume_ = 0;
};

void warn_of_other_processors(const std::string& path, TraceContext& context) {
  if (!path.ends_with(".blktrace.0") || context.options().paths != std::vector{path}) return;
  const std::string stem = path.substr(0, path.size() - 1);
  std::error_code unreadable;
  if (std::filesystem::exists(stem + '1', unreadable))
    context.warn(path + ": holds the events of one processor; name " + stem + "* to read them all");
}

}  // namespace

bool looks_like_blktrace(std::string_view start) {
  // The magic number alone reads "tae" or "eat".
  return start.size() >= sizeof(blk_io_trace) &&
         is_blktrace_magic(decode_blktrace<blk_io_trace>(start).magic) &&
         start.substr(0, sizeof(blk_io_trace)).find('\0') != std::string_view::npos;
}

std::unique_ptr<FileReader> read_blktrace(Input input, TraceContext& context) {
  constexpr size_t kSampleBytes = size_t{128} * 1024;
  std::string_view rest = input.peek(kSampleBytes);
  const size_t size = blktrace_record_size(rest);
  while (rest.size() >= size && looks_like_blktrace(rest)) {
    const blk_io_trace record = blktrace_record(rest, size);
    if (const auto action = action_of(record); action && moves_data(record))
      context.sample_block_event(*action);
    rest.remove_prefix(std::min(rest.size(), size + record.pdu_len));
  }
  warn_of_other_processors(input.name(), context);
  return std::make_unique<BlktraceReader>(std::move(input), context, size);
}

}  // namespace pagecast
