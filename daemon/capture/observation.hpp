#pragma once

#include <cstdint>

#include "common/clock.hpp"
#include "common/page.hpp"

namespace pagecast {

inline constexpr uint32_t kNoVolume = UINT32_MAX;

/// Something that a watched process did, or that the kernel did for it.
struct Observation {
  enum class Kind : uint8_t { read, write, fault, direct, block, insert, remove, block_done, lost };

  Kind kind = Kind::read;
  bool write = false;
  bool advised = false;  ///< an insertion that the program asked for in advance
  uint32_t process = 0;
  uint32_t thread = 0;
  uint32_t file = kNoVolume;
  uint32_t disk = kNoVolume;  ///< of a block request
  Nanos time = 0;             ///< for block_done, the latency
  uint64_t offset = 0;        ///< bytes, in the file or on the disk
  uint64_t length = 0;        ///< for lost, the number of requests
  /// In the machine's pages. A request that goes on where its thread's last one ended does not
  /// access that page again, so this may be empty.
  PageRun pages;

  bool is_file_request() const { return kind <= Kind::direct; }
  /// `pages`, told apart from those of other files.
  PageRun page_ids() const { return {page_id(file, index_of(pages.first)), pages.count}; }
};

}  // namespace pagecast
