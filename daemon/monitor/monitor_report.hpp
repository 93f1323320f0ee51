#pragma once

#include <optional>
#include <string>
#include <vector>

#include "capture/capture.hpp"
#include "monitor/monitor.hpp"

namespace pagecast {

/// The totals at one moment.
struct Snapshot {
  Nanos elapsed = 0;
  uint64_t reads = 0;
  uint64_t device_bytes = 0;
  KernelCounts kernel;
};

/// Formats what a monitor has measured, for `pagecast attach`. Wherever a function takes `memory`, that is
/// the number of bytes that the workload may use, which the verdict needs.
class MonitorReport {
 public:
  /// The capture and the monitor are not copied, and must outlive the report.
  MonitorReport(const Capture& capture, const Monitor& monitor) : capture_(capture), monitor_(monitor) {}

  /// Records the totals at `elapsed` since the start. Rates are computed between the last two marks.
  void mark(Nanos elapsed);

  /// Returns one line with the latest interval's rates.
  std::string line() const;
  /// Returns that line, followed by tables that are cut down for a terminal of the given size.
  std::string screen(size_t rows, size_t columns) const;
  /// Returns a JSON object on one line. Without `memory` it is a progress record of the busiest processes and
  /// files; with it, it is the closing summary, which lists them all and has the verdict.
  std::string json(std::optional<uint64_t> memory = {}) const;
  /// Returns the closing report as text: the totals, the tables and the verdict.
  std::string summary(uint64_t memory) const;
  /// Returns the closing report as an HTML page with charts.
  std::string html(uint64_t memory) const;

 private:
  using Rows = std::vector<std::vector<std::string>>;
  using Ranked = std::vector<std::pair<uint32_t, const Usage*>>;

  static Ranked busiest(const Monitor::Usages& usages, size_t most);
  std::string file_name(uint32_t volume) const;
  std::string process_name(uint32_t pid) const;
  Rows process_rows(size_t most) const;
  Rows file_rows(size_t most) const;
  Rows curve_rows() const;
  std::string totals() const;

  const Capture& capture_;
  const Monitor& monitor_;
  std::vector<Snapshot> snapshots_ = {{}};
};

}  // namespace pagecast
