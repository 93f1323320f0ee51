#include "trace/formats/record_reader.hpp"

#include "common/error.hpp"
#include "trace/text/fields.hpp"

namespace pagecast {

bool RecordReader::read(std::vector<Request>& batch) {
  while (!ended_ && batch.size() < TraceReader::kBatch) {
    if (read_record(batch)) continue;
    ended_ = true;
    finish(batch);
    context_.warn_left_out(input_.name(), kOtherOperations, other_operations_);
  }
  return !batch.empty();
}

bool RecordReader::read_record(std::vector<Request>& batch) try {
  const std::string_view bytes = input_.peek(least_bytes_);
  if (bytes.empty()) return false;
  const size_t size = bytes.size() < least_bytes_ ? least_bytes_ : parse(bytes, batch);
  if (input_.peek(size).size() < size) throw BadRow("it is cut off");
  input_.skip(size);
  return true;
} catch (const BadRow& bad) {
  // Nothing marks where the next good record starts.
  if (!context_.options().skip_bad_rows)
    throw Error(locate(bad.what()) + " (use --skip-bad-rows to read up to there)");
  context_.warn(locate(bad.what()) + "; the rest of the file was skipped");
  return false;
}

std::string RecordReader::locate(const std::string& cause) const {
  return input_.name() + ": the record at byte " + std::to_string(input_.position()) + ": " + cause;
}

}  // namespace pagecast
