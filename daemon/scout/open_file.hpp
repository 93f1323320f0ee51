#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/process_rights.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "gauges/residency.hpp"

namespace pagecast::scout {

/// Adds a page after all that the runs have.
inline void append_page(std::vector<PageRun>& runs, uint64_t page) {
  if (runs.empty() || runs.back().end() != page) runs.push_back({page, 0});
  ++runs.back().count;
}

inline uint64_t pages_in(std::span<const PageRun> runs) {
  uint64_t pages = 0;
  for (const PageRun& run : runs) pages += run.count;
  return pages;
}

/// Whether what is fetched from such a file system stays in the kernel's cache for another's open.
bool is_worth_scouting(Storage storage);

/// Whether reading a file or folder through this descriptor leaves its access time as it is.
bool reads_leave_no_trace(int fd);

/// A descriptor of our own for a file that somebody else reads. Pages are the machine's. Any thread may use
/// it.
class OpenFile {
 public:
  /// A file, or why there is none.
  struct Result {
    std::shared_ptr<const OpenFile> file;
    Obstacle obstacle = Obstacle::none;
  };

  /// Opens regular files with a process's rights, and breaks no lease. `resolve` is as in ProcessRights.
  static std::vector<Result> open_all(const ProcessRights& rights, std::span<const std::string> paths,
                                      uint64_t resolve = 0);
  static std::shared_ptr<const OpenFile> open(const ProcessRights& rights, const std::string& path) {
    return open_all(rights, {&path, 1}).front().file;
  }

  /// Copies a process's own descriptor, which does not stand in the way of its write lease as an open does.
  /// Returns null unless that is allowed and harmless. Let go of it soon, since it shares the process's
  /// locks.
  static std::shared_ptr<const OpenFile> borrow(pid_t process, int descriptor);

  explicit OpenFile(QuietFile file);

  int fd() const { return fd_.get(); }
  const FileFacts& facts() const { return facts_; }
  uint64_t pages() const { return pages_; }
  /// Whether it may be read and mapped, which is the only way to wait for a fetch or to merge several.
  bool leaves_no_trace() const { return leaves_no_trace_; }

  bool is_borrowed() const { return is_borrowed_; }

  /// Whether the kernel tells which pages are resident.
  bool is_visible() const { return sight_ != Sight::none; }
  /// Returns how many of the pages are resident or on their way, or 0 if that is not visible.
  uint64_t count(PageRun pages) const;
  /// Returns which they are.
  std::vector<PageRun> resident_in(PageRun pages) const;
  /// The same for one page, also where it is not visible. The page may then be fetched.
  bool holds(uint64_t page) const;

  /// Returns the parts of the run that are not holes.
  std::vector<PageRun> data_in(PageRun pages) const;
  /// Returns the number of the page of the device where this one lies, if the file system tells.
  std::optional<uint64_t> place_on_device(uint64_t page) const;

  /// Starts to read at most advisor::kLongestFetch pages.
  void advise(PageRun pages) const;
  /// Requires leaves_no_trace.
  void wait_for(uint64_t page) const;

 private:
  enum class Sight : uint8_t { none, cachestat, mincore };

  PlainFd fd_;
  FileFacts facts_;
  uint64_t pages_;
  bool is_borrowed_;
  bool leaves_no_trace_;
  Sight sight_ = Sight::none;
  Residency residency_;
};

/// Pages of an open file.
struct Extent {
  std::shared_ptr<const OpenFile> file;
  PageRun pages;
  std::optional<uint64_t> place;  ///< on the device
};

/// Starts to read all the extents in one call, so that the kernel merges those that are neighbours on the
/// device.
void advise_together(std::span<const Extent> extents);

}  // namespace pagecast::scout
