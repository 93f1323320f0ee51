#pragma once

#include <sys/uio.h>

#include <cstdint>

#include "common/advisor/constants.hpp"
#include "common/clock.hpp"
#include "protocol/reason.hpp"

namespace pagecast::shim {

/// In place of an offset, for the calls that read at the descriptor's own.
inline constexpr off_t kOwnOffset = -1;

/// A read as the program asked for it. None of it has been checked.
struct Call {
  const iovec* buffers = nullptr;
  int count = 0;
  off_t offset = kOwnOffset;
  bool vectored = false;  ///< `buffers` itself is the program's memory
};

/// What became of a read that was offered to the managed level.
struct Served {
  ssize_t bytes = -1;  ///< negative if the kernel is to be asked
  protocol::Reason refusal = protocol::Reason::none;
};

/// A read that the kernel has served.
struct TimedRead {
  off_t offset = kOwnOffset;
  uint64_t length = 0;
  Nanos ended_at = 0;
  Nanos took = 0;

  bool slow() const { return advisor::is_wait(took, length); }
};

}  // namespace pagecast::shim
