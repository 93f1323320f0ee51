#pragma once

#include <array>
#include <optional>
#include <vector>

#include "capture/names.hpp"
#include "capture/probes.hpp"
#include "capture/target.hpp"
#include "trace/request.hpp"

namespace pagecast {

enum class Layer {
  file,        ///< reads, writes, faults and direct I/O
  block,       ///< block requests
  cache,       ///< buffered reads and faults, and what the kernel's cache does
  everything,  ///< all of those, with what the kernel's cache does and the devices' latency
};

struct CaptureOptions {
  Target target;
  Layer layer = Layer::file;
  uint32_t buffer_bytes = 32 << 20;  ///< a power of two
};

/// Watches a target from construction on. It never sees this process's own I/O. For one thread.
class Capture {
 public:
  /// How often `poll` should be called while it finds nothing.
  static constexpr Nanos kPollEvery = 5 * kMillisecond;
  static constexpr size_t kObservationsPerPoll = 4096;

  explicit Capture(const CaptureOptions& options);

  /// Watches a child of this process from its next exec on.
  void follow_from_exec(pid_t child);
  /// Replaces `observations` with a bounded number of new ones. False if there are none.
  bool poll(std::vector<Observation>& observations);
  /// Takes the probes of reads and faults out of the target's way, or puts them back.
  void pause_requests(bool paused) { probes_.pause(paused ? 1U << PAGECAST_READ | 1U << PAGECAST_FAULT : 0); }
  /// What was captured before this can still be polled.
  void stop() { probes_.detach(); }

  /// Its volumes are the files and disks that observations refer to.
  const TraceInfo& info() const { return info_; }
  /// Of files, disks and processes.
  size_t names() const { return names_.size(); }
  std::string process_name(uint32_t pid) const { return names_.process(pid); }
  const std::vector<MissingHook>& missing_hooks() const { return probes_.missing(); }
  uint32_t page_shift() const { return page_shift_; }

  /// Requests: those that the probes produced are those delivered plus those lost.
  uint64_t delivered() const { return delivered_; }
  uint64_t lost() const { return probes_.shared().lost_requests; }
  /// Insertions, removals and completions.
  uint64_t lost_others() const { return probes_.shared().lost_others; }

 private:
  /// What one thread last did to one file.
  struct Stream {
    uint64_t key = 0;
    uint64_t end = 0;
    std::optional<uint64_t> awaited_page;
    size_t window = SIZE_MAX;  ///< its place in the batch
  };

  bool take(std::span<const std::byte> record);
  void take(const pagecast_event& event);
  void count_fault_once(Stream& stream, bool is_window);
  void mark_losses(uint32_t lost_so_far, Nanos time);

  TraceInfo info_{.format = "capture", .timed = true};
  Names names_{info_.volumes};
  CheckedTarget target_;
  Probes probes_;
  uint32_t page_shift_;
  std::vector<Observation>* observations_ = nullptr;
  std::array<Stream, 1024> streams_{};
  uint64_t delivered_ = 0;
  uint32_t losses_marked_ = 0;
};

/// Appends what a log or a simulation takes of an observation: a loss, a block request, or the whole
/// pages of a file request.
void append_requests(const Observation& observation, uint32_t page_shift, std::vector<Request>& requests);

}  // namespace pagecast
