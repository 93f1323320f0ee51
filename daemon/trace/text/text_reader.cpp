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

void TextReader::report() {
  if (bad_rows_ > 0)
    context_.warn("bad rows skipped: " + format_count(bad_rows_) + "; the first is " + first_problem_);
  if (other_operations_ > 0) {
    context_.warn(lines_.input().name() + ": operations left out that neither read nor write data: " +
                  format_count(other_operations_));
  }
}

}  // namespace pagecast
