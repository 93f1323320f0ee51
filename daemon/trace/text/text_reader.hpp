#pragma once

#include "trace/context.hpp"
#include "trace/text/lines.hpp"

namespace pagecast {

/// The base of the readers of text formats. It loops over the lines, and reports or skips the bad ones.
class TextReader : public FileReader {
 public:
  bool read(std::vector<Request>& batch) final;
  double progress() const final { return lines_.input().progress(); }

 protected:
  TextReader(Lines lines, TraceContext& context) : lines_(std::move(lines)), context_(context) {}

  /// Appends the line's requests, if it has any. Throws BadRow.
  virtual void parse(std::string_view line, std::vector<Request>& batch) = 0;
  /// Is called after the last line. Appends requests that were held back.
  virtual void finish(std::vector<Request>& /*batch*/) {}

  /// Counts a row that is neither a read nor a write, such as a trim or a flush, for a warning at the end.
  void count_other_operation() { ++other_operations_; }
  /// Counts a line that the traced program wrote into the tool's log, for a warning at the end.
  void count_foreign_line(std::string_view line);
  void warn_of_lost_events();
  const Lines& lines() const { return lines_; }
  TraceContext& context() const { return context_; }

 private:
  void report();

  Lines lines_;
  TraceContext& context_;
  uint64_t other_operations_ = 0;
  uint64_t bad_rows_ = 0;
  std::string first_problem_;
  uint64_t foreign_lines_ = 0;
  std::string first_foreign_line_;
  bool ended_ = false;
};

}  // namespace pagecast
