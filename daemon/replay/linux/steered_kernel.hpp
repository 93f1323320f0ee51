#pragma once

#include <deque>

#include "advisor/advisor.hpp"
#include "replay/linux/read_path.hpp"

namespace pagecast {

/// Puts the advisor in front of the model of Linux, with the delays of a real feed: it hears of reads only
/// when it polls. Files are opened once for all readers.
class SteeredKernel {
 public:
  enum class Feed : uint8_t {
    shim,    ///< advice is given after the next read, by the thread that made it
    probes,  ///< a helper gives it at once
  };

  /// Returns the last open file that starts at or before the page, or null.
  using FindFile = std::function<ReadPath::OpenFile*(PageId)>;

  /// `kernel` must outlive this.
  SteeredKernel(Feed feed, ReadPath& kernel, uint32_t cache_pages, uint32_t page_shift, FindFile find_file);

  /// Takes a read at its end, and returns the time that the thread then spends on pagecast.
  Nanos on_read(const advisor::Read& read);
  /// When `poll` should next be called.
  Nanos next_poll() const { return next_poll_; }
  void poll();

  advisor::Advisor& advisor() { return advisor_; }
  uint64_t dropped_pages() const { return dropped_pages_; }

 private:
  /// Returns the number of system calls.
  size_t give_advice();

  Feed feed_;
  ReadPath& kernel_;
  uint32_t cache_pages_;
  FindFile find_file_;
  advisor::Advisor advisor_;
  std::vector<advisor::Read> reads_;
  advisor::Advice advice_;
  std::vector<advisor::Reclaimer::Victim> victims_;
  Nanos next_poll_ = 0;
  uint64_t dropped_pages_ = 0;
};

}  // namespace pagecast
