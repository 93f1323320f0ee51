#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "advisor/first_pass/fill.hpp"
#include "advisor/first_pass/wide_scan.hpp"
#include "common/advisor/throttle.hpp"
#include "replay/timed/device_queue.hpp"

namespace pagecast {

/// Runs fill and wider scans on a simulated clock, and paces them as a scout does, with any other pages that
/// its owner knows to be coming. Pages are ids.
class SimulatedScout {
 public:
  /// What came of fetching some pages together.
  struct Fetched {
    Nanos ends = 0;
    uint64_t pages = 0;   ///< that were missing
    Nanos processor = 0;  ///< that starting the reads took
  };

  /// Starts the device's reads for those of the pages that are missing.
  using Fetch = std::function<Fetched(std::span<const PageRun>, Nanos now)>;
  /// Returns how many pages may be filled, or be ahead of a scan.
  using Room = std::function<uint64_t()>;

  /// The pages that it has fetched.
  struct Counts {
    uint64_t filled = 0;
    uint64_t scanned = 0;
    uint64_t known = 0;
  };

  static constexpr Nanos kNever = INT64_MAX;

  /// `device` must outlive this.
  SimulatedScout(DeviceQueue& device, Fetch fetch, Room spare, Room lead)
      : device_(device), fetch_(std::move(fetch)), spare_(std::move(spare)), lead_(std::move(lead)) {}

  /// Watches a large file, as one of a family.
  void add_file(FileId id, uint64_t pages, const std::string& family);
  /// Takes a read, the pages that the kernel has fetched for it, and the length of the forward run that it
  /// ends.
  void on_read(PageRun pages, uint64_t fetched, uint64_t run, Nanos now);
  /// Queues runs that are to be asked for in one call.
  void add_known(std::vector<PageRun> piece, Nanos now);
  /// From now on no thread has to wait for each piece, so only the device limits how many are under way.
  void submit_freely() { has_threads_ = false; }
  /// Does all that is due by then.
  void advance_to(Nanos time);
  Nanos next_time() const { return std::min(look_at_, act_at_); }
  const Counts& counts() const { return counts_; }

 private:
  struct Family {
    advisor::Fill fill;
    std::vector<FileId> files;
  };

  struct File {
    size_t family = 0;
    size_t number = 0;  ///< in it
    uint64_t pages = 0;
    std::vector<advisor::WideScan> scans;
  };

  struct Growth {
    uint64_t pages = 0;
    bool is_scanned = false;
  };

  struct Piece {
    std::vector<PageRun> runs;
    uint64_t Counts::*count;
  };

  bool follow_scans(File& file, PageRun pages, uint64_t run, Nanos now);
  void look();
  void act();
  void choose_part();
  void try_device();
  Fetched fetch(const Piece& piece);
  Piece take_fill();
  void start_paced(const Piece& piece);
  bool has_room();

  DeviceQueue& device_;
  Fetch fetch_;
  Room spare_;
  Room lead_;
  std::map<std::string, size_t> family_numbers_;
  std::deque<Family> families_;
  std::set<size_t> missing_;  // families
  std::map<FileId, File> files_;
  std::map<std::pair<FileId, size_t>, Growth> growth_;  // of regions, since the last look
  std::deque<Piece> queue_;
  advisor::ScanJudge judge_;
  advisor::Trickle trickle_;
  advisor::Throttle throttle_;
  std::deque<std::pair<advisor::Throttle::Ticket, Nanos>> under_way_;
  PageRun part_;  // what is left of the latest part of a fill
  advisor::Fill::Pace pace_ = advisor::Fill::Pace::trickle;
  uint64_t hurried_ = 0;
  Nanos timed_from_ = 0;
  Nanos look_at_ = kNever;
  Nanos act_at_ = kNever;
  bool has_threads_ = true;
  Counts counts_;
};

}  // namespace pagecast
