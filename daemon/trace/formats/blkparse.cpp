// The default output of blkparse:
//   major,minor cpu sequence seconds pid action RWBS sector + sectors [process]
// One request passes through several actions, so only one kind counts: the earliest that the trace
// has of Q (queued), D (issued), I (inserted) and C (completed).

#include <absl/strings/str_split.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/row.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kActions = "QDIC";
/// Requests held back in case a better action turns up.
constexpr size_t kMaxHeld = 500'000;

/// Quotes mean nothing here, and a process's name may hold one.
void split_words(std::string_view line, std::vector<std::string_view>& words) {
  words.clear();
  for (const absl::string_view word : absl::StrSplit(absl::string_view(line.data(), line.size()),
                                                     absl::ByAnyChar(" \t;\""), absl::SkipEmpty()))
    words.emplace_back(word.data(), word.size());
}

bool is_device(std::string_view word) {
  const size_t comma = word.find(',');
  return comma != std::string_view::npos && comma > 0 && comma + 1 < word.size() &&
         word.rfind(',') == comma && word.find_first_not_of("0123456789,") == std::string_view::npos;
}

bool is_event(Fields words) {
  return words.size() >= 7 && is_device(words[0]) && parse_whole(words[1]) && parse_decimal(words[3]) &&
         words[5].size() <= 2 && std::isalpha(static_cast<unsigned char>(words[5][0])) != 0;
}

class BlkparseReader final : public TextReader {
 public:
  BlkparseReader(Lines lines, TraceContext& context) : TextReader(std::move(lines), context) {}

  Traits traits() const override { return {.format = "blkparse", .timed = true}; }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    split_words(line, words_);
    if (!is_event(words_)) return skip_non_event(line, words_);
    in_events_ = true;
    const size_t action = words_[5].size() == 1 ? kActions.find(static_cast<char>(std::toupper(words_[5][0])))
                                                : std::string_view::npos;
    if (action == std::string_view::npos) return;
    const auto request = request_of(line, words_);
    if (!request) {
      if (action == action_) count_other_operation();
      return;
    }
    if (action < action_) {
      if (decided_) {
        throw Error(lines().locate(
            lines().number(), std::string(1, kActions[action]) + " events begin only here, long after " +
                                  kActions[action_] + " events (keep one kind, with blkparse -a or grep)"));
      }
      held_.clear();
      action_ = action;
    }
    if (action != action_) return;
    (decided_ ? batch : held_).push_back(*request);
    if (action_ == 0 || held_.size() == kMaxHeld) finish(batch);
  }

  void finish(std::vector<Request>& batch) override {
    if (held_.empty()) return;
    context().assume(std::string(1, kActions[action_]) + " events are the requests; sectors are 512 bytes");
    batch.insert(batch.end(), held_.begin(), held_.end());
    held_ = {};
    decided_ = true;
  }

  /// Nothing for a flush, a discard or a SCSI command.
  std::optional<Request> request_of(std::string_view line, Fields words) {
    const auto operation = parse_operation(words[6]);
    if (!operation) throw BadRow("expected letters such as R or WS, found " + in_quotes(words[6]));
    const bool has_extent = words.size() >= 10 && words[8] == "+";
    if (!has_extent && line.find_first_of("[(") == std::string_view::npos)
      throw BadRow("the event ends before its sector and size");
    if (!has_extent || *operation == Operation::other) return {};
    const auto sector = parse_whole(words[7]);
    const auto sectors = parse_whole(words[9]);
    if (!sector || !sectors || std::max(*sector, *sectors) > UINT64_MAX / kSectorBytes) {
      throw BadRow("expected sector + sectors, found " +
                   in_quotes(std::string_view(words[7].begin(), words[9].end())));
    }
    const Request request{.offset = *sector * kSectorBytes,
                          .length = *sectors * kSectorBytes,
                          .time = std::llrint(std::clamp(*parse_decimal(words[3]), -9e9L, 9e9L) * kSecond),
                          .volume = context().intern_volume(words[0]),
                          .process = static_cast<uint32_t>(parse_whole(words[4]).value_or(0)),
                          .write = *operation == Operation::write};
    check_extent(request);
    return request;
  }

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
  std::vector<Request> held_;
  size_t action_ = kActions.size();
  bool decided_ = false;
  bool in_events_ = false;
  bool in_summary_ = false;
};

}  // namespace

bool looks_like_blkparse(const std::vector<SampleLine>& sample) {
  constexpr size_t kLinesTried = 100;
  std::vector<std::string_view> words;
  return std::ranges::any_of(std::span(sample).first(std::min(sample.size(), kLinesTried)),
                             [&](const SampleLine& line) {
                               split_words(line.text, words);
                               return !line.comment && is_event(words) && parse_operation(words[6]);
                             });
}

std::unique_ptr<FileReader> read_blkparse(Lines lines, TraceContext& context) {
  return std::make_unique<BlkparseReader>(std::move(lines), context);
}

}  // namespace pagecast
