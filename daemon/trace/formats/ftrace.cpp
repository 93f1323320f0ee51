// The kernel's block tracepoints, as ftrace, `trace-cmd report` and `perf script` print them:
//   name-pid [cpu] flags seconds: block_rq_issue: major,minor RWBS bytes (command) sector + sectors ...
//   name pid [cpu] seconds: block:block_rq_issue: major,minor RWBS bytes (command) sector + sectors ...
// Which fields stand between RWBS and the sector depends on the event and the kernel. Other events, and the
// call stacks that may follow each, are passed over.

#include <algorithm>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/block_events.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

constexpr std::array<std::string_view, 7> kTracepoints = {
    "block_bio_queue",   "block_rq_issue", "block_rq_insert",   "block_io_start",
    "block_rq_complete", "block_io_done",  "block_bio_complete"};
constexpr std::string_view kPerfPrefix = "block:";

/// The words of a line, around the name of one of kTracepoints.
struct Tracepoint {
  size_t kind = 0;
  bool from_perf = false;
  Fields head;
  Fields fields;
};

std::optional<Tracepoint> find_tracepoint(Fields words) {
  for (size_t i = 0; i < words.size(); ++i) {
    std::string_view name = words[i];
    if (!name.starts_with("block") || !name.ends_with(':')) continue;
    const bool from_perf = name.starts_with(kPerfPrefix);
    name.remove_suffix(1);
    const auto* found = std::ranges::find(kTracepoints, from_perf ? name.substr(name.find(':') + 1) : name);
    if (found != kTracepoints.end()) {
      return Tracepoint{static_cast<size_t>(found - kTracepoints.begin()), from_perf, words.first(i),
                        words.subspan(i + 1)};
    }
  }
  return {};
}

/// Returns the event's time, and shortens `head` to the words before it.
std::optional<Nanos> take_seconds(Fields& head) {
  for (size_t i = head.size(); i-- > 0;) {
    if (!head[i].ends_with(':')) continue;
    if (const auto seconds = parse_decimal(head[i].substr(0, head[i].size() - 1))) {
      head = head.first(i);
      return nanos_of_seconds(*seconds);
    }
  }
  return {};
}

/// The id ends the last word before the processor's number, but for ftrace's "( tgid)". Returns 0 if none
/// does.
uint32_t process_in(Fields head) {
  const auto cpu = std::find_if(head.rbegin(), head.rend(), [](auto word) { return word.starts_with('['); });
  const auto word = std::find_if(cpu == head.rend() ? head.rbegin() : cpu + 1, head.rend(),
                                 [](auto each) { return each != "(" && !each.ends_with(')'); });
  if (word == head.rend()) return 0;
  return static_cast<uint32_t>(parse_whole(word->substr(word->find_last_of("-/") + 1)).value_or(0));
}

class FtraceReader final : public TextReader {
 public:
  FtraceReader(Lines lines, TraceContext& context, Traits traits)
      : TextReader(std::move(lines), context), traits_(std::move(traits)), events_(kTracepoints, context) {}

  Traits traits() const override { return traits_; }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    split_event(line, words_);
    std::optional<Tracepoint> event = find_tracepoint(words_);
    if (!event) {
      for (const char* sign : {" [LOST ", " EVENTS DROPPED]", "PERF_RECORD_LOST"}) {
        if (line.find(sign) != std::string_view::npos) warn_of_lost_events();
      }
      return;
    }
    found_any_ = true;
    const Fields fields = event->fields;
    const size_t plus = std::ranges::find(fields, "+") - fields.begin();
    // The last field is in brackets. Without it, the line may have been cut in the middle of a number.
    if (plus < 3 || plus + 2 >= fields.size() || !is_device(fields[0]))
      throw BadRow("expected a device, an operation, sector + sectors and a last field, found " +
                   in_quotes(line));
    std::optional<Request> request = parse_block_request(fields[1], fields.subspan(plus - 1, 3));
    if (!request) {
      if (events_.counts(event->kind)) count_other_operation();
      return;
    }
    request->time = take_seconds(event->head).value_or(0);
    request->process = process_in(event->head);
    request->volume = context().intern_volume(fields[0]);
    if (!events_.add(event->kind, *request, batch))
      throw Error(lines().locate(lines().number(), events_.too_late(event->kind)));
  }

  void finish(std::vector<Request>& batch) override {
    if (!found_any_)
      throw Error(lines().input().name() +
                  ": holds no block requests (record the tracepoint block_rq_issue or block_bio_queue, and "
                  "print it with ftrace, trace-cmd report or perf script)");
    events_.finish(batch);
  }

  Traits traits_;
  BlockEvents events_;
  std::vector<std::string_view> words_;  // kept only to reuse its memory
  bool found_any_ = false;
};

/// Returns what the first block event says of the file, or nothing if the sample has none.
std::optional<FileReader::Traits> traits_of_tracepoints(const std::vector<SampleLine>& sample) {
  std::vector<std::string_view> words;
  for (const SampleLine& line : sample) {
    split_event(line.text, words);
    if (std::optional<Tracepoint> event = line.comment ? std::nullopt : find_tracepoint(words))
      return FileReader::Traits{event->from_perf ? "perf" : "ftrace", take_seconds(event->head).has_value()};
  }
  return {};
}

}  // namespace

bool looks_like_ftrace(const std::vector<SampleLine>& sample) {
  // Other events can fill the sample.
  return traits_of_tracepoints(sample) || std::ranges::any_of(sample, [](const SampleLine& line) {
           return line.comment ? trim(line.text).starts_with("tracer: ")
                               : line.text.find(" block:block_") != std::string::npos;
         });
}

std::unique_ptr<FileReader> read_ftrace(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context) {
  return std::make_unique<FtraceReader>(
      std::move(lines), context, traits_of_tracepoints(sample).value_or(FileReader::Traits{"ftrace", true}));
}

}  // namespace pagecast
