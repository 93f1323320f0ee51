// The default output of blkparse:
//   major,minor cpu sequence seconds pid action RWBS sector + sectors [process]

#include <algorithm>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/block_events.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

bool is_event(Fields words) {
  return words.size() >= 7 && is_device(words[0]) && parse_whole(words[1]) && parse_decimal(words[3]) &&
         words[5].size() <= 2 && std::isalpha(static_cast<unsigned char>(words[5][0])) != 0;
}

class BlkparseReader final : public TextReader {
 public:
  BlkparseReader(Lines lines, TraceContext& context)
      : TextReader(std::move(lines), context), events_(kBlktraceActions, context) {}

  Traits traits() const override { return {.format = "blkparse", .timed = true}; }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    split_event(line, words_);
    if (!is_event(words_)) return skip_non_event(line, words_);
    in_events_ = true;
    const char letter = static_cast<char>(std::toupper(words_[5][0]));
    const size_t action =
        std::ranges::find(kBlktraceActions, std::string_view(&letter, 1)) - kBlktraceActions.begin();
    if (words_[5].size() != 1 || action == kBlktraceActions.size()) return;
    const bool has_extent = words_.size() >= 10 && words_[8] == "+";
    std::optional<Request> request =
        parse_block_request(words_[6], has_extent ? Fields(words_).subspan(7, 3) : Fields());
    if (!has_extent && line.find_first_of("[(") == std::string_view::npos)
      throw BadRow("the event ends before its sector and size");
    if (!request) {
      if (events_.counts(action)) count_other_operation();
      return;
    }
    request->time = nanos_of_seconds(*parse_decimal(words_[3]));
    request->volume = context().intern_volume(words_[0]);
    request->process = static_cast<uint32_t>(parse_whole(words_[4]).value_or(0));
    if (!events_.add(action, *request, batch))
      throw Error(lines().locate(lines().number(), events_.too_late(action)));
  }

  void finish(std::vector<Request>& batch) override { events_.finish(batch); }

  /// Accepts blkparse's own remarks and its closing summary, and a title at the top.
  void skip_non_event(std::string_view line, Fields words) {
    const std::string text = lowercase(trim(line));
    if (text.starts_with("input file ") || text.starts_with("=== ")) return;
    const bool starts_with_digit =
        !words.empty() && std::isdigit(static_cast<unsigned char>(words[0][0])) != 0;
    if (text.ends_with("):") || text.starts_with("throughput")) in_summary_ = true;
    if (!starts_with_digit && in_summary_ && text.find(':') != std::string::npos) return;
    if (starts_with_digit || in_events_ || text.find(" + ") != std::string::npos)
      throw BadRow(in_quotes(line) + " is not a blkparse event");
    context().warn(lines().taken_as_heading(lines().number(), line));
  }

  std::vector<std::string_view> words_;  // kept only to reuse its memory
  BlockEvents events_;
  bool in_events_ = false;
  bool in_summary_ = false;
};

}  // namespace

bool looks_like_blkparse(const std::vector<SampleLine>& sample) {
  constexpr size_t kLinesTried = 100;
  std::vector<std::string_view> words;
  return std::ranges::any_of(std::span(sample).first(std::min(sample.size(), kLinesTried)),
                             [&](const SampleLine& line) {
                               split_event(line.text, words);
                               return !line.comment && is_event(words) && parse_operation(words[6]);
                             });
}

std::unique_ptr<FileReader> read_blkparse(Lines lines, const std::vector<SampleLine>& /*sample*/,
                                          TraceContext& context) {
  return std::make_unique<BlkparseReader>(std::move(lines), context);
}

}  // namespace pagecast
