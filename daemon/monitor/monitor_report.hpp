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

/// Shows what a monitor has measured. The capture and the monitor must outlive it.
class MonitorReport {
 public:
  MonitorReport(const Capture& capture, const Monitor& monitor) : capture_(capture), monitor_(monitor) {}

  /// Ends an interval. The rates below are those of the latest.
  void mark(Nanos elapsed);

  std::string line() const;
  /// The line, and tables that fit on such a screen.
  std::string screen(size_t rows, size_t columns) const;
  /// One line. With `memory`, it is the summary, which has the verdict.
  std::string json(std::optional<uint64_t> memory = {}) const;
  std::string summary(uint64_t memory) const;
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
