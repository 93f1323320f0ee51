#include "trace/text/text_reader.hpp"

#include "base/units.hpp"
#include "common/error.hpp"
#include "trace/text/fields.hpp"

namespace pagecast {

bool TextReader::read(std::vector<Request>& batch) {
  while (!ended_ && batch.size() < TraceReader::kBatch) {
    const auto line = lines_.next();
    if (!line) {
      ended_ = true;
      finish(batch);
      report();
      break;
    }
    try {
      parse(*line, batch);
    } catch (const BadRow& bad) {
      if (bad_rows_++ == 0) first_problem_ = lines_.locate(lines_.number(), bad.what());
      if (!context_.options().skip_bad_rows) throw Error(first_problem_ + " (use --skip-bad-rows to go on)");
    }
  }
  return !batch.empty();
}

void TextReader::count_foreign_line(std::string_view line) {
  if (foreign_lines_++ == 0) first_foreign_line_ = lines_.locate(lines_.number(), in_quotes(line));
}

void TextReader::warn_of_lost_events() {
  context_.warn(lines_.input().name() + ": the tool that wrote it reports lost events");
}

void TextReader::report() {
  if (bad_rows_ > 0)
    context_.warn("bad rows skipped: " + format_count(bad_rows_) + "; the first is " + first_problem_);
  if (foreign_lines_ > 0) {
    context_.warn("lines skipped that " + traits().format + " did not write: " +
                  format_count(foreign_lines_) + "; the first is " + first_foreign_line_);
  }
  context_.warn_left_out(lines_.input().name(), kOtherOperations, other_operations_);
}

}  // namespace pagecast
