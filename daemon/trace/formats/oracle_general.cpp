// libCacheSim's oracleGeneral: records of 24 bytes, little-endian, with no header. Each object counts
// as one page, whatever its size.

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <deque>

#include "base/page_map.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"

namespace pagecast {
namespace {

struct [[gnu::packed]] Record {
  uint32_t seconds;
  uint64_t id;
  uint32_t size;
  int64_t next;  ///< the number of the next record with this id, from 1; or -1
};
static_assert(sizeof(Record) == 24 && std::endian::native == std::endian::little);

Record record_at(std::string_view bytes, size_t index) {
  Record record{};
  std::memcpy(&record, &bytes[index * sizeof record], sizeof record);
  return record;
}

bool is_never(int64_t next) { return next < 0 || next == INT64_MAX; }

class OracleGeneralReader final : public FileReader {
 public:
  OracleGeneralReader(Input input, TraceContext& context)
      : input_(std::move(input)), volume_(context.intern_volume("")) {
    context.assume("each id is one page, whatever its size; all are reads");
  }

  bool read(std::vector<Request>& batch) override {
    const std::string_view bytes = input_.peek(sizeof(Record));
    const size_t count = std::min(bytes.size() / sizeof(Record), TraceReader::kBatch);
    if (count == 0 && !bytes.empty()) {
      throw Error(fmt::format("{}: record {} is cut off after {} of its 24 bytes", input_.name(),
                              input_.position() / sizeof(Record) + 1, bytes.size()));
    }
    batch.resize(count);
    for (size_t i = 0; i < count; ++i) {
      const Record record = record_at(bytes, i);
      batch[i] = {
          .offset = record.id,
          .length = 1,
          .time = record.seconds * kSecond,
          .prediction = is_never(record.next) ? Request::kNeverAgain : static_cast<uint64_t>(record.next),
          .volume = volume_,
          .by_page = true};
    }
    input_.skip(count * sizeof(Record));
    return count > 0;
  }

  Traits traits() const override { return {"oracleGeneral", true, true}; }
  double progress() const override { return input_.progress(); }

 private:
  Input input_;
  uint32_t volume_;
};

/// Each record points forwards, so all are kept until the end.
class OracleGeneralWriter final : public TraceWriter {
 public:
  OracleGeneralWriter(Output& output, uint32_t page_shift) : output_(output), page_shift_(page_shift) {}

  void write(std::span<const Request> requests) override {
    for (const Request& request : requests) {
      const PageRun pages = request.page_ids(page_shift_);
      const auto seconds = static_cast<uint32_t>(std::clamp<Nanos>(request.time / kSecond, 0, UINT32_MAX));
      for (PageId page = pages.first; page != pages.end(); ++page) {
        records_.push_back({seconds, page, 1U << page_shift_, -1});
        const size_t before = std::exchange(latest_[page], records_.size());
        if (before != 0) records_[before - 1].next = static_cast<int64_t>(records_.size());
      }
    }
  }

  void finish() override {
    for (const Record& record : records_)
      output_.write({reinterpret_cast<const char*>(&record), sizeof record});
  }

 private:
  Output& output_;
  uint32_t page_shift_;
  std::deque<Record> records_;
  PageMap<size_t> latest_;
};

}  // namespace

// It has no signature. Text has no eight bytes that make a small number, and a plain list of binary ids does
// not point forwards to records with the same id.
bool looks_like_oracle_general(std::string_view start) {
  constexpr int64_t kLongestTrace = int64_t{1} << 40;
  const auto count = std::min<int64_t>(std::ssize(start) / int64_t{sizeof(Record)}, 128);
  int64_t right_links = 0;
  int64_t wrong_links = 0;
  bool any_typical = false;
  for (int64_t i = 0; i < count; ++i) {
    const Record record = record_at(start, i);
    if (record.next == -1 || record.next == INT64_MAX) {
      any_typical = true;
      continue;
    }
    if (record.next <= i || record.next > kLongestTrace) return false;
    any_typical |= record.size > 0 && record.next <= UINT32_MAX;
    if (record.next >= count) continue;
    // Some writers count from 0.
    const bool right = record_at(start, record.next).id == record.id ||
                       (record.next - 1 > i && record_at(start, record.next - 1).id == record.id);
    ++(right ? right_links : wrong_links);
  }
  const bool is_utf32 = start.starts_with(std::string_view("\xff\xfe\0\0", 4));
  return right_links >= wrong_links && (any_typical || right_links > 0) && !is_utf32;
}

std::unique_ptr<FileReader> read_oracle_general(Input input, TraceContext& context) {
  return std::make_unique<OracleGeneralReader>(std::move(input), context);
}

std::unique_ptr<TraceWriter> write_oracle_general(Output& output, const TraceInfo& /*info*/,
                                                  uint32_t page_shift) {
  return std::make_unique<OracleGeneralWriter>(output, page_shift);
}

}  // namespace pagecast
