#pragma once

#include <memory>
#include <string>

#include "base/file_stamp.hpp"
#include "base/frame_list.hpp"
#include "base/quota.hpp"
#include "cache/rules.hpp"
#include "cache/statistics.hpp"
#include "common/unique_fd.hpp"
#include "gauges/residency.hpp"

namespace pagecast {

/// A file as one pool knows it. The pool's FileTable keeps it while a client has it open or any of its pages
/// is resident. Fills share ownership, because they may outlast both.
struct CachedFile : std::enable_shared_from_this<CachedFile> {
  FileId id = 0;
  std::string path;  ///< at its latest open
  FileStamp stamp;   ///< of the content that the resident pages belong to
  Coherence coherence = Coherence::none;
  protocol::Reason refusal = protocol::Reason::no_lease;  ///< `none` exactly while clients may read it
  /// The daemon's own open file, while any client has one. Reads under way share it.
  std::shared_ptr<UniqueFd> fd;
  Quota::Token quota_token;  ///< for that descriptor
  int flags = 0;             ///< O_NOATIME, if the descriptor has it
  bool direct = false;       ///< whether its file system takes O_DIRECT
  bool direct_now = false;   ///< whether the descriptor has that flag
  Residency residency;
  uint32_t opens = 0;
  Treatment treatment;
  bool warmed = false;  ///< it was loaded for unchanged programs, by `warm` or a rule of capture
  /// Its pages were refilled through the daemon's own mount, which under systemd is not its clients'.
  bool refilled = false;
  // Under relaxed coherence.
  bool stamp_settled = false;  ///< any write that its pages lack has moved the stamp
  bool change_seen = false;    ///< inotify has reported a write since the last check
  bool announced = false;      ///< a client has announced one since the last check
  FrameList frames;
  CacheStats stats;

  /// Returns whether clients may be served its pages: it is leased, or it is open under relaxed coherence.
  bool readable() const { return refusal == protocol::Reason::none; }
  uint64_t pages(uint32_t page_shift) const { return pages_touched(0, stamp.size, page_shift).count; }
};

}  // namespace pagecast
