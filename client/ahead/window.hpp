#pragma once

#include <pagecast/pagecast.h>

#include <deque>
#include <span>
#include <string_view>
#include <vector>

#include "path_read.hpp"

namespace pagecast::client {

/// Decides which reads of a sequence of hints by path are to be fetched and dropped, and when. It does no
/// I/O, and belongs to one thread at a time.
///
/// Reads are numbered from 0. The reader has been handed those before its *position*, and is *done* with
/// those more than `lag` before it.
class Window {
 public:
  /// Reads that are due to be fetched.
  struct Batch {
    uint64_t first = 0;  ///< the number of the first
    std::vector<PathRead> reads;
    uint64_t room = 0;          ///< the fetching stops once it has asked for this many bytes
    uint64_t longest_read = 0;  ///< only this many bytes are to be fetched of any one read
  };

  Window(uint64_t lag, bool drops) : lag_(lag), drops_(drops) {}

  /// Sets how many bytes may have been fetched for reads that the reader has not reached.
  void set_budget(uint64_t bytes) { budget_ = bytes; }
  void append(std::string_view path, pagecast_range range);
  /// Moves the reader forward, and ignores a position behind it. Requires `position` <= appended().
  void advance(uint64_t position);

  uint64_t appended() const { return first_ + reads_.size(); }
  /// Returns the number of reads that have been fetched or passed over.
  uint64_t handled() const { return next_fetch_; }

  bool can_fetch() const;
  /// Fills `batch`, which is then to be answered with `on_fetched`. Requires can_fetch().
  void next_fetches(Batch& batch) const;
  /// Takes the bytes that were fetched for each read from number `first` on. The rest of the batch is offered
  /// again.
  void on_fetched(uint64_t first, std::span<const uint64_t> bytes);

  bool can_drop() const { return drops_ && next_drop_ < done(); }
  /// Returns the pages of some reads that are done, without those that reads soon after them need.
  std::vector<PathRead> take_drops();

 private:
  struct Charge {
    uint64_t read;
    uint64_t bytes;
  };

  uint64_t done() const { return position_ > lag_ ? position_ - lag_ : 0; }
  const PathRead& at(uint64_t number) const { return reads_[number - first_]; }
  Extent unneeded_pages(const PathRead& read) const;
  void release_charges_before(uint64_t number);
  void forget_old_reads();

  const uint64_t lag_;
  const bool drops_;
  std::deque<PathRead> reads_;
  uint64_t first_ = 0;  // the number of reads_[0]
  uint64_t position_ = 0;
  uint64_t next_fetch_ = 0;
  uint64_t next_drop_ = 0;
  uint64_t budget_ = 0;
  std::deque<Charge> charges_;
  uint64_t charged_ = 0;  // the sum of charges_
};

}  // namespace pagecast::client
