#pragma once

#include <string>
#include <vector>

#include "capture/capture.hpp"
#include "monitor/verdict.hpp"

namespace pagecast {

/// The totals at one moment.
struct Snapshot {
  Nanos elapsed = 0;
  uint64_t reads = 0;
  uint64_t device_bytes = 0;
  KernelCounts kernel;
  Nanos working = 0;  ///< as in TimeProfile
  Nanos waiting = 0;  ///< the part of that which went to storage
};

/// Formats what a monitor has measured, for `pagecast attach`. Wherever a function takes `columns`, that is
/// the width of the terminal, or kAnyWidth.
class MonitorReport {
 public:
  /// The capture and the monitor are not copied, and must outlive the report.
  MonitorReport(const Capture& capture, const Monitor& monitor) : capture_(capture), monitor_(monitor) {}

  /// Records the totals at `elapsed` since the start. Rates are computed between the last two marks.
  void mark(Nanos elapsed);

  /// Returns one line with the latest interval's rates.
  std::string line() const;
  /// Returns the live view, in at most `rows` lines: the time, the latest rates, and the busiest files and
  /// processes.
  std::string screen(size_t rows, size_t columns) const;
  /// Returns a JSON object on one line. Without a verdict it is a progress record of the busiest processes
  /// and files; with one, it is the closing summary, which lists them all.
  std::string json(const Verdict* verdict = nullptr) const;
  /// Returns the closing report as text: the verdict, and then the files and processes that waited, as far as
  /// `rows` lines allow.
  std::string summary(const Verdict& verdict, size_t rows, size_t columns) const;
  /// Returns the closing report as an HTML page with charts.
  std::string html(const Verdict& verdict) const;

 private:
  using Rows = std::vector<std::vector<std::string>>;
  using Ranked = std::vector<std::pair<uint32_t, const Usage*>>;

  static Ranked busiest(const Monitor::Usages& usages, size_t most, Nanos least_wait = 0);
  std::string file_name(uint32_t volume) const;
  std::string process_name(uint32_t pid) const;
  Rows process_rows(size_t most, Nanos least_wait = 0) const;
  Rows file_rows(size_t most, Nanos least_wait = 0) const;
  Rows curve_rows(size_t columns) const;
  const Snapshot& previous() const;
  uint64_t a_second(uint64_t Snapshot::*count) const;
  std::string share_of_pages(int64_t KernelCounts::*count) const;
  std::string totals() const;
  std::string waiting_chart() const;

  const Capture& capture_;
  const Monitor& monitor_;
  std::vector<Snapshot> snapshots_ = {{}};
};

}  // namespace pagecast
