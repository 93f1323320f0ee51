#pragma once

#include "advisor/first_pass/wide_scan.hpp"
#include "advisor/neighbours.hpp"
#include "gauges/memory_gauge.hpp"
#include "scout/rules.hpp"
#include "scout/trickler.hpp"

namespace pagecast::scout {

/// The ways to one device.
struct Device {
  explicit Device(size_t most_threads) : fetcher(most_threads) {}

  Fetcher fetcher;
  Trickler trickler{fetcher};
  advisor::Neighbours neighbours;
  advisor::ScanJudge scans;
};

/// Takes the bytes of a file that are about to be fetched ahead of a scan.
using ScanListener = std::function<void(const FileFacts& file, uint64_t bytes)>;

/// What a scout's predictors share. But for `post`, it belongs to the scout's own thread.
class Resources {
 public:
  explicit Resources(ScoutRules rules, ScanListener on_scan = {})
      : rules_(std::move(rules)), on_scan_(std::move(on_scan)) {}

  const ScoutRules& rules() const { return rules_; }
  /// May be empty.
  const ScanListener& on_scan() const { return on_scan_; }
  /// Takes the number that `stat` shows.
  Device& device(dev_t number);
  bool is_idle() const;
  /// Drops the tasks of errands that were cancelled.
  void drop_cancelled();
  /// Tells the devices of their neighbours. `own_bytes` are all that the watched processes have read so far.
  void survey(Nanos now, uint64_t own_bytes);

  /// Returns the pages of memory that nobody is using, less some for programs to grow into.
  uint64_t spare_pages();
  /// Returns how many pages may be fetched ahead of a reader that is sure to want them.
  uint64_t longest_lead();

  /// From any thread: has `deliver` call this.
  void post(std::function<void()> result);
  void deliver();

 private:
  void survey_memory();

  ScoutRules rules_;
  ScanListener on_scan_;
  std::vector<MemoryGauge> memories_;  // the machine's, and each limit on this process
  Nanos surveyed_at_ = 0;
  uint64_t own_bytes_ = 0;
  std::mutex mutex_;
  std::vector<std::function<void()>> results_;
  std::map<dev_t, Device> devices_;  // last, so that their threads end first
};

/// Returns how many threads this process may start, and still leave its programs room for theirs.
size_t spare_threads();

}  // namespace pagecast::scout
