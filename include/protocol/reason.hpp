#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace pagecast::protocol {

/// Why a read goes to the kernel. The values are part of the protocol: append only.
enum class Reason : uint8_t {
  none,
  no_daemon,
  daemon_stalled,
  open_for_writing,
  no_lease,
  file_system,
  descriptor,
  changed,
  no_memory,
  io_error,
  limit,
  excluded,
};

/// Room in the shared counters, for the reasons above and later ones.
inline constexpr size_t kReasonSlots = 16;

struct ReasonText {
  std::string_view key;
  std::string_view meaning;
};

inline constexpr std::array<ReasonText, 12> kReasonTexts = {{
    {"none", ""},
    {"no_daemon", "no daemon was running"},
    {"daemon_stalled", "the daemon did not answer in time"},
    {"open_for_writing", "the file is open for writing, or was a moment ago"},
    {"no_lease", "the daemon may not lease the file: it must own it or have CAP_LEASE"},
    {"file_system", "leases do not see every write on this file system"},
    {"descriptor", "not a plain read of a regular file"},
    {"changed", "the file changed during the read"},
    {"no_memory", "no frame was free"},
    {"io_error", "the daemon's own read failed"},
    {"limit", "too many open files or waiting reads"},
    {"excluded", "a rule keeps the file out of the cache"},
}};

}  // namespace pagecast::protocol
