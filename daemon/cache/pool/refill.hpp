#pragma once

#include "cache/pool/pool.hpp"
#include "cache/saved_state.hpp"
#include "common/quiet/quiet_opener.hpp"

namespace pagecast {

/// Lists the pool's resident pages by file, as a run for each page. It leaves out files whose stamps could
/// not prove to the next daemon that they are unchanged.
std::vector<SavedState::File> list_files(const Pool& pool);

/// Brings a pool's saved pages back, a few at a time, into free frames only.
class Refill {
 public:
  /// `saved_page_shift` is that of the cache which listed `files`. `pool` must outlive this object.
  Refill(Pool& pool, std::vector<SavedState::File> files, uint32_t saved_page_shift)
      : pool_(pool), files_(std::move(files)), shift_(saved_page_shift) {}
  Refill(const Refill&) = delete;
  Refill& operator=(const Refill&) = delete;
  ~Refill() { close(); }

  /// Starts a bounded number of fills, and skips the files that have changed. Call it on every turn until
  /// `done`.
  void poll();
  /// Returns whether every page has been started or skipped, or the pool has no free frame left.
  bool done() const { return next_ == files_.size(); }

 private:
  CachedFile* open(const SavedState::File& saved);
  void close();
  /// Starts fetching the first pages of `rest_`, and takes them off it. Returns false if no frame is free.
  bool fetch_some();

  Pool& pool_;
  QuietOpener opener_{getpid()};
  std::vector<SavedState::File> files_;
  uint32_t shift_;
  size_t next_ = 0;
  size_t next_run_ = 0;
  CachedFile* file_ = nullptr;
  PageRun rest_;
};

}  // namespace pagecast
