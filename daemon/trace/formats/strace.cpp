// What `strace -y` writes, with or without -f and times:
//   [pid] [time] name(descriptor<path>, arguments) = result
// A call takes two lines if another task's call comes between its start and its end. On standard error, it
// may also be broken by a message of strace's or by the program's own output.

#include <algorithm>

#include "base/text.hpp"
#include "trace/formats/formats.hpp"
#include "trace/strace/calls.hpp"
#include "trace/text/fields.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

bool is_clone_call(std::string_view name) {
  return name == "clone" || name == "clone3" || name == "fork" || name == "vfork";
}

/// Returns whether the line is a signal, a frame of a call stack, or a dump of data.
bool is_strace_remark(std::string_view body) {
  return body.starts_with("--- ") || body.starts_with("> ") || body.starts_with("| ") ||
         body.starts_with("* ");
}

/// Returns whether the text holds the end of a call. strace may pad the space before the equals sign.
bool holds_result(std::string_view text) {
  const size_t sign = text.rfind(" = ");
  return sign != std::string_view::npos && trim(text.substr(0, sign)).ends_with(')');
}

class StraceReader final : public TextReader {
 public:
  StraceReader(Lines lines, TraceContext& context, bool timed)
      : TextReader(std::move(lines), context),
        timed_(timed),
        calls_(this->lines().input().name(), tasks_, context) {
    context.assume("a call's result is its size; pipes, sockets, /proc and mapped memory are left out");
  }

  Traits traits() const override { return {.format = "strace", .timed = timed_}; }

 private:
  void parse(std::string_view text, std::vector<Request>& batch) override {
    text = without_message(text);
    if (text.empty()) return;
    const strace::Line line = strace::parse_line(text);
    const auto resumed = strace::resumed_part(line.body);
    const bool ends_task = line.body.starts_with("+++ ");
    if (!resumed && !ends_task && strace::call_name(line.body).empty())
      return on_other(trim(text), line, batch);

    drop_broken_call();
    advance_clock(line);
    task_ = tasks_.identify(line.task, resumed.has_value());
    const auto started = unfinished_.extract(task_);
    if (ends_task) return tasks_.end(task_);
    if (!resumed) return on_call(line.body, batch);
    if (started) on_call(started.mapped() + std::string(*resumed), batch);
  }

  /// Takes a message such as "strace: Process 7 attached" off the end of a line.
  std::string_view without_message(std::string_view text) {
    constexpr std::string_view kProcess = "strace: Process ";
    if (text.starts_with("strace: ") && !text.starts_with(kProcess)) return "";
    const size_t at = text.rfind(kProcess);
    if (at == std::string_view::npos || holds_result(text.substr(at))) return text;
    const auto id = strace::leading_number(text.substr(at + kProcess.size()));
    if (id && text.find(" attached", at) != std::string_view::npos)
      tasks_.announce(static_cast<uint32_t>(*id));
    return text.substr(0, at);
  }

  void on_call(std::string_view text, std::vector<Request>& batch) {
    const std::string_view name = strace::call_name(text);
    const bool clones = is_clone_call(name);
    if (clones) tasks_.start_clone(task_, strace::has_flag(text, {"CLONE_FILES", 0x400}));
    if (const auto start = strace::unfinished_part(text)) {
      unfinished_[task_] = *start;
      return;
    }
    if (text.ends_with("<detached ...>")) return;
    const bool matters = clones || strace::Calls::matters(name);
    const auto call = matters ? strace::parse_call(text) : std::nullopt;
    if (matters ? !call : !holds_result(text)) broken_ = text;
    if (!call) return;
    if (clones) return tasks_.finish_clone(task_, strace::leading_number(call->result));
    const size_t before = batch.size();
    calls_.apply(task_, *call, batch);
    for (Request& request : std::span(batch).subspan(before)) {
      request.time = now_;
      request.process = task_;
    }
  }

  void on_other(std::string_view text, const strace::Line& line, std::vector<Request>& batch) {
    if (!broken_.empty() && (holds_result(text) || strace::unfinished_part(text)))
      return on_call(std::exchange(broken_, {}) + std::string(text), batch);
    if (is_strace_remark(line.body)) return advance_clock(line);
    // The table that -C adds at the end.
    in_summary_ |= text.starts_with("------ ");
    if (!in_summary_) count_foreign_line(text);
  }

  void drop_broken_call() {
    if (broken_.empty()) return;
    broken_calls_ += strace::Calls::matters(strace::call_name(broken_)) ? 1 : 0;
    broken_.clear();
  }

  void advance_clock(const strace::Line& line) {
    if (!line.time) return;
    now_ =
        line.time_is_relative ? now_ + std::min(*line.time, INT64_MAX - now_) : time_after(now_, *line.time);
  }

  void finish(std::vector<Request>& /*batch*/) override {
    drop_broken_call();
    context().warn_left_out(lines().input().name(), "calls that are cut off", broken_calls_);
    calls_.report();
  }

  bool timed_;
  strace::Tasks tasks_;
  strace::Calls calls_;
  std::map<uint32_t, std::string> unfinished_;  // the start of each task's call
  uint32_t task_ = 0;                           // of the last call
  std::string broken_;                          // the last call, if its line ended too soon
  uint64_t broken_calls_ = 0;
  Nanos now_ = 0;
  bool in_summary_ = false;
};

/// Returns the first line that is a whole system call, or nothing.
std::optional<strace::Line> first_system_call(const std::vector<SampleLine>& sample) {
  for (const SampleLine& each : sample) {
    const strace::Line line = strace::parse_line(each.text);
    if (!each.comment && strace::parse_call(line.body)) return line;
  }
  return {};
}

}  // namespace

bool looks_like_strace(const std::vector<SampleLine>& sample) {
  const auto from_strace = std::ranges::count_if(sample, [](const SampleLine& each) {
    const std::string_view body = strace::parse_line(each.text).body;
    const bool is_call =
        !strace::call_name(body).empty() && (holds_result(body) || strace::unfinished_part(body));
    return !each.comment && (is_call || strace::resumed_part(body));
  });
  // Call stacks and the program's output can far outnumber the calls.
  const auto rows = std::ranges::count(sample, false, &SampleLine::comment);
  return from_strace >= 3 || (from_strace > 0 && 3 * from_strace >= rows);
}

std::unique_ptr<FileReader> read_strace(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context) {
  const auto first = first_system_call(sample);
  return std::make_unique<StraceReader>(std::move(lines), context, first && first->time);
}

}  // namespace pagecast
