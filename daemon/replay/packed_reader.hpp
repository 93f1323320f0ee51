#pragma once

#include <algorithm>

#include "base/units.hpp"
#include "replay/real_io/backing.hpp"

namespace pagecast {

/// Gives the reads of a packed trace as a trace again, so that a simulation sees the addresses that real I/O
/// reads.
class PackedReader final : public TraceReader {
 public:
  /// `trace` must outlive the reader. `info` describes the trace that was packed.
  explicit PackedReader(const PackedTrace& trace, TraceInfo info = {})
      : trace_(trace), info_(std::move(info)) {
    info_.predicted = false;
  }

  bool read(std::vector<Request>& batch) override {
    batch.resize(std::min(kBatch, trace_.reads.size() - next_));
    for (Request& request : batch) {
      const FileRead& read = trace_.reads[next_++];
      request = {.offset = read.offset, .length = read.length, .volume = read.file};
    }
    return !batch.empty();
  }
  const TraceInfo& info() const override { return info_; }
  double progress() const override { return ratio(next_, trace_.reads.size()); }

 private:
  const PackedTrace& trace_;
  TraceInfo info_;
  size_t next_ = 0;
};

}  // namespace pagecast
