#pragma once

#include <array>

#include "capture/observation.hpp"

namespace pagecast {

/// What one insertion into the kernel's cache means. Pages are ids.
struct Insertion {
  /// The request that stalled, if this is the first page that it fetched, and otherwise empty.
  PageRun stalled;
  bool readahead = false;  ///< nobody has asked for the pages yet
  bool mapped = false;     ///< it is for a fault
  bool in_bulk = false;    ///< it is part of a scan, a large read or a whole small file
  bool in_scan = false;    ///< the request goes on where the kernel's readahead left off
};

/// Finds the reads and faults that stalled, from the events that fire only on a miss. It has fixed memory.
class MissFinder {
 public:
  /// Up to this size a file that is read from its start is taken to be one request.
  static constexpr uint64_t kSmallFile = 256;

  /// Takes a fault that was not served by mapping the pages around it.
  void on_fault(const Observation& fault);
  /// Takes an insertion by the target. `file_pages` is the size of its file.
  Insertion on_insert(const Observation& insertion, uint64_t file_pages);

 private:
  struct Thread {
    uint32_t id = 0;
    PageRun fault;     ///< its latest, until it makes a read call
    PageRun request;   ///< the latest that stalled
    uint64_t run = 0;  ///< before that request
    PageId inserted_to = 0;
    PageRun small_file;  ///< the latest that it began
    bool reads_whole_files = true;
  };

  Thread& thread(uint32_t id);
  static void extend_run(Thread& thread, PageRun request);
  PageId& readahead_end_near(PageId page);

  std::array<Thread, 509> threads_{};
  std::array<PageId, 1024> readahead_ends_{};
};

}  // namespace pagecast
