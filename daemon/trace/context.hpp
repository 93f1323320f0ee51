#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>

#include "trace/open.hpp"

namespace pagecast {

/// What flushes, trims and the like are called in TraceContext::warn_left_out().
inline constexpr std::string_view kOtherOperations = "operations that neither read nor write data";

/// The state that the readers of one trace's files share, so that a name gets the same number in all of them.
/// It must outlive those readers.
class TraceContext {
 public:
  /// Throws UsageError if `options` names an unknown unit of time.
  explicit TraceContext(TraceOptions options);
  ~TraceContext();

  /// Returns the index of a volume in info().volumes, adding the name if it is new.
  uint32_t intern_volume(std::string_view name);
  /// Returns the id of a page that is named by a word, assigning one if the word is new. No two such ids are
  /// neighbours, because words have no order for a prefetcher to follow.
  uint64_t intern_word(std::string_view name);

  /// These add to info().assumed and info().warnings. A text that is already there is not added again.
  void assume(const std::string& text);
  void warn(const std::string& text);
  /// Warns that `count` of a file's `things` were left out, unless `count` is 0.
  void warn_left_out(const std::string& file, std::string_view things, uint64_t count);

  /// blktrace writes a file for each processor, and one of them may hold only completions. So each file
  /// reports the best kind of event that it starts with, and all count the best of those. Lower is better.
  void sample_block_event(size_t kind) { best_block_event_ = std::min(best_block_event_, kind); }
  size_t best_block_event() const { return best_block_event_; }

  /// Records a value from a time column that states no unit. Only calls before settle_time_unit() count.
  void sample_time(long double value);
  /// Returns the nanoseconds in the unit of such columns. Unless the options give the unit, the first call
  /// guesses it from the largest sample, and later calls keep to that guess.
  Nanos settle_time_unit();

  const TraceOptions& options() const { return options_; }
  TraceInfo& info() { return info_; }
  const TraceInfo& info() const { return info_; }

 private:
  struct Names;

  TraceOptions options_;
  TraceInfo info_;
  std::unique_ptr<Names> names_;
  uint32_t last_volume_ = 0;
  long double largest_time_ = 0;
  Nanos time_unit_ = 0;
  size_t best_block_event_ = SIZE_MAX;
};

/// Reads the requests of one file. Each format implements this, and merge() joins them into a TraceReader.
class FileReader {
 public:
  /// What is known of a file as soon as its reader is made. An empty file has no format.
  struct Traits {
    std::string format;
    bool timed = false;
    bool predicted = false;
  };

  virtual ~FileReader() = default;

  /// Appends the next requests to `batch`, which the caller has emptied. Returns false, having added none, at
  /// the end of the file, and must not be called after that. Throws Error for input that it cannot read.
  virtual bool read(std::vector<Request>& batch) = 0;
  virtual Traits traits() const = 0;
  virtual double progress() const = 0;
};

}  // namespace pagecast
