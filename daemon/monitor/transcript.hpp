#pragma once

#include <deque>
#include <optional>
#include <unordered_map>

#include "base/page_set.hpp"
#include "capture/kernel_cache.hpp"
#include "monitor/recent_pages.hpp"
#include "monitor/time_profile.hpp"

namespace pagecast {

/// Keeps the reads of a watch that have to do with a device, so that they can be rehearsed. A hit on a page
/// that was cached before the watch, or was read a moment ago, counts as the thread's own work. It stops when
/// it is full, and belongs to one thread.
class Transcript {
 public:
  struct Step {
    enum class Kind : uint8_t {
      read,
      pread,
      fault,
      direct,
      lookup,  ///< its pages are those of the file kDisk
      listing,
      advice,  ///< it only fetches
    };

    PageId first = 0;
    int32_t ahead_from = 0;  ///< what the kernel fetched with it, relative to `first`
    uint16_t count = 0;
    uint16_t ahead_count = 0;
    uint32_t thread = 0;  ///< an index into `threads`
    uint32_t work = 0;    ///< nanoseconds of the thread's own before it
    uint32_t pause = 0;   ///< microseconds before that, in which it slept for something else
    Kind kind = Kind::read;

    PageRun pages() const { return {first, count}; }
    PageRun ahead() const { return {first + ahead_from, ahead_count}; }
    bool is_lookup() const { return kind == Kind::lookup || kind == Kind::listing; }
  };

  struct Thread {
    Nanos began = 0;  ///< since the start of the watch
    Nanos ended = 0;  ///< at its last step
  };

  struct File {
    uint64_t pages = 0;           ///< up to the last that was seen
    std::optional<PageId> place;  ///< where on the disk its page 0 would be
  };

  /// Stands for the disk, whose pages hold inodes and folders.
  static constexpr FileId kDisk = (1U << (64 - kPageIndexBits)) - 1;

  explicit Transcript(uint32_t page_shift) : page_shift_(page_shift) {}

  /// Takes the next observation, with what it added to the kernel's counts and to the profile.
  void observe(const Observation& seen, const KernelCounts& counts, const TimeProfile& spent);

  const std::deque<Step>& steps() const { return steps_; }
  const std::vector<Thread>& threads() const { return threads_; }
  const std::unordered_map<FileId, File>& files() const { return files_; }
  /// Covers the watch for as long as there was room.
  const TimeProfile& profile() const { return profile_; }
  /// Returns the pages that the kernel fetched in that time.
  uint64_t fetched_pages() const { return fetched_pages_; }

 private:
  /// What is known of a thread beyond its last step.
  struct Pending {
    uint32_t index = 0;
    Nanos work = 0;
    Nanos pause = 0;
    Nanos time = 0;
    PageRun inserted;
    PageRun unplaced;  ///< the latest insertions, until their block request
    PageRun metadata;
    std::optional<size_t> step;
    bool is_open = false;  ///< insertions may still belong to that step
  };

  Pending& pending_for(const Observation& seen);
  void on_insert(const Observation& insertion, Pending& thread);
  void on_block(const Observation& request, Pending& thread);
  void on_request(const Observation& request, bool hit, Pending& thread);
  bool matters(const Observation& request, bool hit);
  void add_step(Step::Kind kind, PageRun pages, Pending& thread);
  void flush(Pending& thread);

  uint32_t page_shift_;
  std::deque<Step> steps_;
  std::vector<Thread> threads_;
  std::unordered_map<uint32_t, Pending> pending_;
  std::unordered_map<FileId, File> files_;
  PageSet resident_;  // of the pages that the watch saw fetched
  RecentPages recent_{1U << 12};
  TimeProfile profile_;
  Nanos started_at_ = 0;
  uint64_t fetched_pages_ = 0;
  uint64_t unplaced_lookups_ = 0;
  bool has_seen_metadata_ = false;
};

}  // namespace pagecast
