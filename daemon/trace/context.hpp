#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "trace/open.hpp"

namespace pagecast {

/// What the files of one trace have in common, so that a name means the same in all of them.
class TraceContext {
 public:
  explicit TraceContext(TraceOptions options);
  ~TraceContext();

  uint32_t intern_volume(std::string_view name);
  /// The id of a page that is named by a word. No two are neighbours: words have no order.
  uint64_t intern_word(std::string_view name);

  /// Each distinct text is kept once.
  void assume(const std::string& text);
  void warn(const std::string& text);

  /// Tells it of a value in a time column that gives no unit, before any is converted.
  void sample_time(long double value);
  /// Nanoseconds in the unit of such columns: as given, or guessed from the largest sample.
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
};

/// Reads one file.
class FileReader {
 public:
  /// Known once it is made.
  struct Traits {
    std::string format;
    bool timed = false;
    bool predicted = false;
  };

  virtual ~FileReader() = default;

  /// Fills an empty `batch`. False, leaving it empty, at the end; not to be called after that.
  virtual bool read(std::vector<Request>& batch) = 0;
  virtual Traits traits() const = 0;
  virtual double progress() const = 0;
};

}  // namespace pagecast
