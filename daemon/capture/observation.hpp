#pragma once

#include <cstdint>

#include "common/clock.hpp"
#include "common/page.hpp"

namespace pagecast {

inline constexpr uint32_t kNoVolume = UINT32_MAX;

/// Something that a watched process did, or that the kernel did for it.
struct Observation {
  enum class Kind : uint8_t {
    read,
    write,
    fault,
    direct,
    block,
    insert,        ///< pages entered the kernel's cache
    remove,        ///< pages left it
    block_done,    ///< a block request completed
    other_reader,  ///< a process whose reads are not being traced has read `file`
    advice,        ///< a process has given POSIX_FADV_NORMAL, _RANDOM or _SEQUENTIAL, which is `offset`
    lookup,        ///< a process has asked a device for an inode or a folder
    wait,          ///< a thread has slept for storage, from `time` until `done_at`
    lost,          ///< the probes had no room for some requests
  };

  /// What a thread was doing when it slept.
  enum class Cause : uint8_t { read, fault, lookup, listing, write };

  struct Descriptor {
    int number = 0;
    uint32_t open_file = 0;  ///< the same for its duplicates in any process, and 0 if there is no descriptor
  };

  Kind kind = Kind::read;
  Cause cause = Cause::read;  ///< of a wait
  bool write = false;         ///< also set on an insertion that a write call made
  bool advised = false;       ///< an insertion that somebody asked for in advance
  bool window = false;        ///< a fault that mapped whichever of `pages` were resident
  bool by_helper = false;     ///< an insertion or removal by a process given to Capture::add_helper
  bool pread = false;         ///< with Layer::everything, a read by a call that names its offset
  bool clean = false;         ///< an insertion into a file that has no page dirty or being written out
  uint8_t target = 0;         ///< an index into Capture::target_names, or 0 if only the file is of the target
  uint32_t process = 0;
  uint32_t thread = 0;
  /// With Layer::steering or Layer::everything, the low bits of the id of the cgroup that the process's pages
  /// are charged to.
  uint32_t cgroup = 0;
  uint32_t user = 0;  ///< for steering, the one as whom the thread opens files
  uint32_t file = kNoVolume;
  uint32_t disk = kNoVolume;  ///< of a block request
  uint32_t disk_number = 0;   ///< the same, as the kernel numbers it
  Nanos time = 0;             ///< for block_done, the latency
  uint64_t offset = 0;        ///< bytes, in the file or on the disk
  uint64_t length = 0;        ///< for lost, the number of requests
  /// In the machine's pages. A request that goes on where its thread's last one ended does not access that
  /// page again, so this may be empty.
  PageRun pages;
  /// With Layer::steering, the pages that the read call behind an insertion asked for, if those are known.
  PageRun wanted;
  /// That of advice, or that of such a read call if it has had none.
  Descriptor descriptor;
  /// With Layer::everything, the processor time that the thread of a request or wait has used. It can be a
  /// scheduler tick behind.
  Nanos processor_time = 0;
  Nanos done_at = 0;  ///< when a block request completed, or a wait ended

  bool is_file_request() const { return kind <= Kind::direct; }
  /// Returns `pages` as ids, which tell them from the pages of other files.
  PageRun page_ids() const { return {page_id(file, index_of(pages.first)), pages.count}; }
};

}  // namespace pagecast
