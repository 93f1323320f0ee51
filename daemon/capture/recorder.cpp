#include "capture/recorder.hpp"

#include "common/error.hpp"
#include "trace/writer.hpp"

namespace pagecast {
namespace {

/// Sees to it that a log stays within a size, from what its records and names can take at worst.
class SizeLimit {
 public:
  SizeLimit(std::optional<uint64_t> limit, const Output& output, TraceWriter& writer, const TraceInfo& info)
      : limit_(limit), output_(output), writer_(writer), info_(info) {}

  bool allows(const Request& request) {
    constexpr uint64_t kLongestRecord = 48;
    constexpr uint64_t kBlockHeaders = 64;
    if (!limit_) return true;
    uint64_t needed = kLongestRecord;
    for (; request.lost == 0 && volumes_ <= request.volume; ++volumes_)
      needed += info_.volumes[volumes_].size() + kLongestRecord;
    if (promised_ + needed + kBlockHeaders > *limit_) {
      writer_.end_block();
      promised_ = output_.size();
    }
    promised_ += needed;
    return promised_ + kBlockHeaders <= *limit_;
  }

 private:
  std::optional<uint64_t> limit_;
  const Output& output_;
  TraceWriter& writer_;
  const TraceInfo& info_;
  uint64_t promised_ = 1024;  // until it is first measured, generous for the headers
  size_t volumes_ = 0;
};

}  // namespace

Recording record(Watch& watch, const std::string& path, std::optional<uint64_t> size_limit) {
  const Capture& capture = watch.capture();
  Output output(path, Output::Mode::in_place);
  if (output.is_terminal()) throw UsageError("the log is binary: name a file with -o");
  const auto writer =
      choose_output_format("native", path, "").open(output, capture.info(), capture.page_shift());
  output.flush();
  SizeLimit limit(size_limit, output, *writer, capture.info());
  Recording recording;
  std::vector<Request> requests;
  Nanos flushed_at = now();
  watch.run([&](std::span<const Observation> batch) {
    requests.clear();
    for (const Observation& observation : batch) append_requests(observation, capture.page_shift(), requests);
    for (const Request& request : requests) {
      recording.full = !limit.allows(request);
      if (recording.full) return false;
      writer->write({&request, 1});
      recording.lost += request.lost;
      recording.requests += request.lost == 0 ? 1 : 0;
    }
    if (now() - flushed_at > kSecond / 2) {
      writer->end_block();
      output.flush();
      flushed_at = now();
    }
    return true;
  });
  writer->finish();
  recording.bytes = output.size();
  output.close();
  return recording;
}

}  // namespace pagecast
