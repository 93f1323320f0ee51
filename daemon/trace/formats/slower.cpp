// What ext4slower, xfsslower and their like write, from BCC or libbpf-tools. With -j it is:
//   ENDTIME_us,TASK,PID,TYPE,BYTES,OFFSET_b,LATENCY_us,FILE
// and otherwise the same fields between blanks, with the time of day and an offset in KiB. The names of the
// task and of the file are not quoted, and may hold the delimiter.

#include <algorithm>

#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/row.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

bool is_header(std::string_view line) {
  line = trim(line);
  return (line.starts_with("ENDTIME_") && line.ends_with(",PID,TYPE,BYTES,OFFSET_b,LATENCY_us,FILE")) ||
         (line.starts_with("TIME") && line.ends_with("LAT(ms) FILENAME") &&
          line.find(" BYTES ") != std::string_view::npos);
}

const SampleLine* find_header(const std::vector<SampleLine>& sample) {
  const auto header = std::ranges::find_if(sample, is_header, &SampleLine::text);
  return header == sample.end() ? nullptr : &*header;
}

class SlowerReader final : public TextReader {
 public:
  SlowerReader(Lines lines, TraceContext& context, const SampleLine& header)
      : TextReader(std::move(lines), context),
        first_line_(header.number + 1),
        is_csv_(trim(header.text).starts_with("ENDTIME_")),
        time_unit_(header.text.find("ENDTIME_ns") == std::string::npos ? kMicrosecond : 1) {
    context.assume("it has only the calls that were slow, and files of one name are taken for one");
    if (!is_csv_) context.assume("offsets are rounded down to KiB (the tool's -j gives bytes)");
  }

  Traits traits() const override { return {.format = "slower", .timed = true}; }

 private:
  /// The fields from the process's id to the latency.
  static constexpr size_t kMiddle = 5;

  void parse(std::string_view line, std::vector<Request>& batch) override {
    if (lines().number() < first_line_ || is_header(line) || line.starts_with("Tracing ") ||
        trim(line) == "^C")
      return;
    if (line.starts_with("Possibly lost ") || line.find(" events on CPU #") != std::string_view::npos)
      return warn_of_lost_events();
    cut(line);
    for (size_t at = 1; at + kMiddle <= fields_.size(); ++at) {
      const std::string_view type = fields_[at + 1];
      if (!parse_whole(fields_[at]) || type.size() != 1 || type[0] < 'A' || type[0] > 'Z' ||
          !parse_decimal(fields_[at + 4]))
        continue;
      if (type != "R" && type != "W") return count_other_operation();
      const size_t name =
          at + kMiddle < fields_.size() ? fields_[at + kMiddle].data() - line.data() : line.size();
      return add(Fields(fields_).subspan(at, kMiddle), trim(line.substr(name)), batch);
    }
    throw BadRow("expected a process's id, a letter, a size, an offset and a latency in " + in_quotes(line));
  }

  void cut(std::string_view line) {
    fields_.clear();
    for (size_t end = 0; !line.empty(); line.remove_prefix(std::min(end + 1, line.size()))) {
      end = std::min(line.find(is_csv_ ? ',' : ' '), line.size());
      if (is_csv_ || end > 0) fields_.push_back(line.substr(0, end));
    }
  }

  void add(Fields middle, std::string_view file, std::vector<Request>& batch) {
    // The size is the call's result, which some versions print without its sign.
    constexpr uint64_t kFirstError = UINT32_MAX - 4095;
    const auto bytes = parse_whole(middle[2]);
    if (middle[2].starts_with('-') || (bytes && (*bytes == 0 || *bytes >= kFirstError))) return;
    const auto offset = parse_whole(middle[3]);
    if (!bytes || !offset || *offset > INT64_MAX / kKiB)
      throw BadRow("expected a size and an offset, found " + in_quotes(middle[2]) + " and " +
                   in_quotes(middle[3]));
    Request request{.offset = *offset * (is_csv_ ? 1 : kKiB),
                    .length = *bytes,
                    .volume = context().intern_volume(file),
                    .write = middle[1] == "W"};
    check_extent(request);
    request.time = time_of(fields_[0]);
    request.process = static_cast<uint32_t>(*parse_whole(middle[0]));
    batch.push_back(request);
  }

  Nanos time_of(std::string_view text) {
    const auto ticks = is_csv_ ? parse_whole(text) : std::nullopt;
    if (ticks && *ticks < static_cast<uint64_t>(INT64_MAX / time_unit_))
      return static_cast<Nanos>(*ticks) * time_unit_;
    const auto of_day = is_csv_ ? std::nullopt : parse_date_time(text);
    if (!of_day) throw BadRow("expected a time, found " + in_quotes(text));
    return now_ = time_after(now_, *of_day);
  }

  uint64_t first_line_;
  bool is_csv_;
  Nanos time_unit_;
  Nanos now_ = 0;
  std::vector<std::string_view> fields_;
};

}  // namespace

bool looks_like_slower(const std::vector<SampleLine>& sample) { return find_header(sample) != nullptr; }

std::unique_ptr<FileReader> read_slower(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context) {
  const SampleLine* header = find_header(sample);
  if (header == nullptr)
    throw Error(lines.input().name() + ": it lacks the tool's header, which gives the units");
  if (header->text.find("OFF") == std::string::npos) {
    throw Error(
        lines.locate(header->number,
                     "fileslower shows no offsets (use the tool for your file system, such as ext4slower)"));
  }
  return std::make_unique<SlowerReader>(std::move(lines), context, *header);
}

}  // namespace pagecast
