#pragma once

#include <array>
#include <optional>
#include <vector>

#include "capture/names.hpp"
#include "capture/probes.hpp"
#include "capture/target.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// Which events a capture delivers.
enum class Layer {
  file,        ///< reads, writes, faults and direct I/O
  block,       ///< block requests
  steering,    ///< insertions, removals and faults; and hits only as `trace_hits` asks
  everything,  ///< all of those, with every hit, exact times, waits and the devices' latency
};

struct CaptureOptions {
  Target target;
  Layer layer = Layer::file;
  uint32_t buffer_bytes = 32 << 20;  ///< a power of two
  /// So many volumes are listed in Capture::info for good. The memory for any others is bounded.
  uint32_t kept_volumes = UINT32_MAX;
  /// Fills in the fields of observations that Layer::steering always does.
  bool for_steering = false;
};

/// Watches a target from construction on. It never sees this process's own I/O. It belongs to one thread.
class Capture {
 public:
  /// How often `poll` should be called while it finds nothing, unless the caller uses `wait`.
  static constexpr Nanos kPollEvery = 5 * kMillisecond;
  static constexpr size_t kObservationsPerPoll = 4096;

  /// Throws Error, with the remedy, if the target cannot be watched or the probes cannot be loaded.
  explicit Capture(const CaptureOptions& options);

  /// Watches a child of this process from its next exec on.
  void follow_from_exec(pid_t child);
  /// Watches a process from now on. A forked child may call this for itself.
  void follow(pid_t process);
  /// Marks what this process, and any that it forks from now on, does to the kernel's cache as `by_helper`.
  void add_helper(pid_t process);
  /// Replaces `observations` with a bounded number of new ones. Returns false if there are none.
  bool poll(std::vector<Observation>& observations);
  /// Sleeps until there is something to poll, `other` is readable, or the time has passed.
  void wait(int other, Nanos most);
  /// With Layer::steering, delivers the hits of just these cgroups, by Observation::cgroup. With none, no
  /// probe is left in the way of a cached read. `with_others` adds other processes' reads of known files.
  void trace_hits(std::span<const uint32_t> cgroups, bool with_others);
  /// For steering, delivers programs' advice about readahead, at a small cost to every system call on the
  /// machine. Returns whether it does.
  bool trace_advice(bool wanted) { return probes_.set_attached(Attached::for_advice, wanted); }
  /// Detaches the probes. What was captured before this can still be polled.
  void stop() { probes_.detach(); }

  /// Its volumes are the files and disks that observations refer to.
  const TraceInfo& info() const { return info_; }
  /// Returns null unless the volume is a file that was used lately. The result is valid until the next poll.
  const NamedFile* file(uint32_t volume) const { return names_.find(volume); }
  /// These three are as in Names.
  std::string path(uint32_t volume) const { return names_.path(volume); }
  void set_catalog_limit(uint64_t bytes) { names_.set_catalog_limit(bytes); }
  const FileCatalog& catalog() const { return names_.catalog(); }
  std::string process_name(uint32_t pid) const { return names_.process(pid); }
  /// Its pids are those of processes, even where threads were named.
  const Target& target() const { return target_.parts(); }
  const std::vector<std::string>& target_names() const { return target_.names(); }
  /// Returns what the user should be told of hooks, and of parts of the target, that are missing.
  std::vector<std::string> warnings() const;
  const std::vector<MissingHook>& missing_hooks() const { return probes_.missing(); }
  uint32_t page_shift() const { return page_shift_; }

  /// The requests that the probes produced are those delivered plus those lost.
  uint64_t delivered() const { return delivered_; }
  uint64_t lost() const { return probes_.shared().lost_requests; }
  /// Counts the lost events that were not requests: insertions, removals and completions.
  uint64_t lost_others() const { return probes_.shared().lost_others; }

 private:
  /// What one thread last did to one file.
  struct Stream {
    uint64_t key = 0;
    uint64_t end = 0;
    std::optional<uint64_t> awaited_page;
    size_t window = SIZE_MAX;  ///< its place in the batch
  };

  using Batch = std::vector<Observation>;

  void take(std::span<const std::byte> record, Batch& batch);
  void take(const pagecast_event& event, Batch& batch);
  static void count_fault_once(Stream& stream, Batch& batch);
  void mark_losses(uint32_t lost_so_far, Nanos time, Batch& batch);

  TraceInfo info_{.format = "capture", .timed = true};
  Names names_;
  CheckedTarget target_;
  Probes probes_;
  uint32_t page_shift_;
  std::array<Stream, 1024> streams_{};
  Nanos started_at_ = coarse_now();
  uint64_t delivered_ = 0;
  uint32_t losses_marked_ = 0;
};

/// Appends the requests that an observation stands for in a log or a simulation: a loss, a block request, or
/// the whole pages of a file request.
void append_requests(const Observation& observation, uint32_t page_shift, std::vector<Request>& requests);

}  // namespace pagecast
