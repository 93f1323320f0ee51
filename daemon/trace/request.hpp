#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "common/page.hpp"

namespace pagecast {

inline constexpr uint64_t kMaxRequestBytes = uint64_t{1} << 30;
inline constexpr uint64_t kSectorBytes = 512;

/// Volumes start at multiples of 2^64 over the golden ratio, which keeps any million of them more
/// than 2^42 pages apart and still lets a single one use all 64 bits.
constexpr PageId first_page_of(uint32_t volume) { return volume * uint64_t{0x9e3779b97f4a7c15}; }

/// One read or write in a trace, or a marker for events that were lost while it was recorded.
struct Request {
  static constexpr uint64_t kNoPrediction = UINT64_MAX - 1;
  static constexpr uint64_t kNeverAgain = UINT64_MAX;

  uint64_t offset = 0;  ///< bytes; or with `by_page`, a page's id
  uint64_t length = 0;  ///< bytes, at most kMaxRequestBytes; or with `by_page`, 1
  Nanos time = 0;
  /// What the trace predicts: a bit, or the number, counting from 1, of the next request for the same page.
  uint64_t prediction = kNoPrediction;
  uint32_t volume = 0;   ///< an index into TraceInfo::volumes
  uint32_t process = 0;  ///< 0 if unknown
  uint32_t lost = 0;     ///< if not 0, this is no request, but marks that so many events were lost
  bool write = false;
  bool by_page = false;  ///< the trace names pages and says nothing of their size

  /// Returns the indices, within the request's volume, of the pages that it touches.
  PageRun pages(uint32_t page_shift) const {
    return by_page ? PageRun{offset, 1} : pages_touched(offset, length, page_shift);
  }

  /// Returns the same pages as ids, which differ from one volume to another.
  PageRun page_ids(uint32_t page_shift) const {
    const PageRun own = pages(page_shift);
    return {own.first + first_page_of(volume), own.count};
  }

  friend bool operator==(const Request&, const Request&) = default;
};

/// What a reader has found out about its trace. The lists grow as it reads.
struct TraceInfo {
  std::string format;
  bool timed = false;
  bool predicted = false;
  std::vector<std::string> volumes;   ///< the files or disks; a trace that names none has one, ""
  std::vector<std::string> assumed;   ///< what was assumed about units and columns, for the user
  std::vector<std::string> warnings;  ///< what was skipped, for the user
};

/// Gives the requests of a trace in order, a batch at a time, so that the trace need not fit in memory. It is
/// not thread-safe.
class TraceReader {
 public:
  static constexpr size_t kBatch = 1024;

  virtual ~TraceReader() = default;

  /// Replaces the content of `batch` with the next requests, usually kBatch of them. Returns false at the
  /// end, and must not be called after that. Throws an Error that names the file, the place and the cause for
  /// input that is damaged or ambiguous.
  virtual bool read(std::vector<Request>& batch) = 0;
  /// Returns what is known so far. The reference is valid as long as the reader is.
  virtual const TraceInfo& info() const = 0;
  /// Returns the share of the input that has been read, from 0 to 1, or 0 if its length is unknown.
  virtual double progress() const = 0;
};

}  // namespace pagecast
