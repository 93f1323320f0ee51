#pragma once

#include "trace/context.hpp"
#include "trace/input.hpp"

namespace pagecast {

/// The base of the readers of other tools' binary logs. It loops over the records, and names the place of one
/// that is damaged or cut off.
class RecordReader : public FileReader {
 public:
  bool read(std::vector<Request>& batch) final;
  double progress() const final { return input_.progress(); }

 protected:
  /// Every record has at least `least_bytes`.
  RecordReader(Input input, TraceContext& context, size_t least_bytes)
      : input_(std::move(input)), context_(context), least_bytes_(least_bytes) {}

  /// Appends the request of the record that `bytes` starts with, if it has one, and returns the record's
  /// size. `bytes` has at least the least size of a record. Throws BadRow.
  virtual size_t parse(std::string_view bytes, std::vector<Request>& batch) = 0;
  /// Is called after the last record. Appends requests that were held back.
  virtual void finish(std::vector<Request>& /*batch*/) {}

  /// Counts a record that is neither a read nor a write, for a warning at the end.
  void count_other_operation() { ++other_operations_; }
  TraceContext& context() const { return context_; }

 private:
  /// Returns false at the end of the file.
  bool read_record(std::vector<Request>& batch);
  std::string locate(const std::string& cause) const;

  Input input_;
  TraceContext& context_;
  size_t least_bytes_;
  uint64_t other_operations_ = 0;
  bool ended_ = false;
};

}  // namespace pagecast
