// fio's iolog. After the line "fio version N iolog", version 2 has
//   file action [offset length]
// and version 3 puts microseconds in front.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/row.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

/// The N of "fio version N iolog", or 0 for any other line.
uint64_t version_in(std::string_view line) {
  constexpr size_t kLongest = 40;
  if (line.size() > kLongest) return 0;
  std::string text = lowercase(line);
  std::erase_if(text, [](char c) { return is_blank(c) || c == '"' || c == ';' || c == ','; });
  if (!text.starts_with("fioversion") || !text.ends_with("iolog") || text.size() < 16) return 0;
  return parse_whole(std::string_view(text).substr(10, text.size() - 15)).value_or(0);
}

const SampleLine* find_header(const std::vector<SampleLine>& sample) {
  const auto found = std::ranges::find_if(
      sample, [](const SampleLine& line) { return !line.comment && version_in(line.text) != 0; });
  return found == sample.end() ? nullptr : &*found;
}

class FioReader final : public TextReader {
 public:
  FioReader(Lines lines, TraceContext& context, const SampleLine& header)
      : TextReader(std::move(lines), context),
        header_line_(header.number),
        version_(version_in(header.text)) {}

  Traits traits() const override { return {.format = "fio", .timed = version_ == 3}; }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    if (lines().number() < header_line_)
      return context().warn(lines().taken_as_heading(lines().number(), line));
    // fio appends to a log that exists, header and all.
    if (version_in(line) == version_) return;
    Fields fields = splitter_.split(line);
    Request request;
    if (version_ == 3 && !fields.empty()) {
      const auto micros = parse_whole(fields[0]);
      if (!micros || *micros > INT64_MAX / kMicrosecond)
        throw BadRow("expected a time in microseconds, found " + in_quotes(fields[0]));
      request.time = static_cast<Nanos>(*micros) * kMicrosecond;
      fields = fields.subspan(1);
    }
    const std::string last = fields.size() < 2 ? "" : lowercase(fields.back());
    if (last == "add" || last == "open" || last == "close") return;
    // Logs that are written by hand leave out the numbers that a sync has no use for.
    if (parse_operation(last) == Operation::other && last.find("sync") != std::string::npos)
      return count_other_operation();
    if (fields.size() == 3 && lowercase(fields[1]) == "wait") return;
    if (fields.size() < 4)
      throw BadRow("expected a file, an action, an offset and a length, found " + in_quotes(line));

    const Fields tail = fields.last(3);
    if (lowercase(tail[0]) == "wait") return;
    const auto operation = parse_operation(tail[0]);
    const auto offset = parse_whole(tail[1]);
    const auto length = parse_whole(tail[2]);
    if (!operation) throw BadRow("expected an action such as read or write, found " + in_quotes(tail[0]));
    if (!offset || !length) throw BadRow("expected a byte count, found " + in_quotes(tail[offset ? 2 : 1]));
    if (*operation == Operation::other) return count_other_operation();
    request.offset = *offset;
    request.length = *length;
    request.write = *operation == Operation::write;
    request.volume = context().intern_volume(
        fields.size() == 4 ? fields[0] : join({fields.begin(), fields.end() - 3}, " "));
    check_extent(request);
    batch.push_back(request);
  }

  uint64_t header_line_;
  uint64_t version_;
  Splitter splitter_{' '};
};

class FioWriter final : public TraceWriter {
 public:
  FioWriter(Output& output, const TraceInfo& info, uint32_t page_shift, int version)
      : output_(output), info_(info), page_shift_(page_shift), version_(version) {
    output_.write(fmt::format("fio version {} iolog\n", version));
  }

  void write(std::span<const Request> requests) override {
    for (const Request& request : requests) {
      if (request.lost > 0) continue;
      if (names_.empty()) start_ = request.time;
      // fio cannot go back in time.
      if (request.time > start_)
        micros_ = std::max(micros_, (static_cast<uint64_t>(request.time) - start_) / kMicrosecond);
      while (names_.size() <= request.volume) add_file();
      const uint32_t shift = request.by_page ? page_shift_ : 0;
      if (request.offset > UINT64_MAX >> shift)
        throw Error(
            fmt::format("page {} has no byte offset within 64 bits, which fio needs", request.offset));
      line(names_[request.volume], fmt::format("{} {} {}", request.write ? "write" : "read",
                                               request.offset << shift, request.length << shift));
    }
  }

  void finish() override {
    for (const std::string& name : names_) line(name, "close");
  }

 private:
  void add_file() {
    const std::string& name = info_.volumes[names_.size()];
    // fio ends a name at a space, and readers take the others for quotes and comments.
    std::string safe = name.empty() ? "volume" : percent_encoded(name, " \"");
    if (safe[0] == '#' || safe[0] == '%') safe.insert(0, "./");
    line(names_.emplace_back(std::move(safe)), "add");
    line(names_.back(), "open");
  }

  void line(const std::string& file, std::string_view action) {
    output_.write(version_ == 3 ? fmt::format("{} {} {}\n", micros_, file, action)
                                : fmt::format("{} {}\n", file, action));
  }

  Output& output_;
  const TraceInfo& info_;
  uint32_t page_shift_;
  int version_;
  std::vector<std::string> names_;
  Nanos start_ = 0;
  uint64_t micros_ = 0;
};

}  // namespace

bool looks_like_fio(const std::vector<SampleLine>& sample) { return find_header(sample) != nullptr; }

std::unique_ptr<FileReader> read_fio(Lines lines, const std::vector<SampleLine>& sample,
                                     TraceContext& context) {
  const SampleLine* header = find_header(sample);
  const uint64_t version = header == nullptr ? 0 : version_in(header->text);
  if (version != 2 && version != 3) {
    throw Error(lines.locate(header == nullptr ? 1 : header->number,
                             R"(expected "fio version 2 iolog" or "fio version 3 iolog")"));
  }
  context.assume("offsets and lengths are in bytes");
  return std::make_unique<FioReader>(std::move(lines), context, *header);
}

std::unique_ptr<TraceWriter> write_fio_2(Output& output, const TraceInfo& info, uint32_t page_shift) {
  return std::make_unique<FioWriter>(output, info, page_shift, 2);
}

std::unique_ptr<TraceWriter> write_fio_3(Output& output, const TraceInfo& info, uint32_t page_shift) {
  return std::make_unique<FioWriter>(output, info, page_shift, 3);
}

}  // namespace pagecast
