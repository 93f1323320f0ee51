#include "steer/helper/other_process.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>

#include "base/process.hpp"
#include "base/text.hpp"
#include "common/packet.hpp"

namespace pagecast {
namespace {

/// On the monotonic clock, and never later than the truth.
Nanos start_of(pid_t process) {
  constexpr size_t kFieldAfterName = 20;
  const std::string status = read_process_file(process, "stat");
  const std::vector<std::string> fields = split(status.substr(status.rfind(')') + 1), ' ');
  if (fields.size() <= kFieldAfterName) return INT64_MAX;
  const Nanos monotonic = now();
  const Nanos suspended = read_clock(CLOCK_BOOTTIME) - monotonic;
  return std::stoll(fields[kFieldAfterName]) * (kSecond / sysconf(_SC_CLK_TCK)) - suspended;
}

}  // namespace

OtherProcess::OtherProcess(pid_t process)
    : process_(process), handle_(open_process(process)), started_at_(start_of(process)) {}

bool OtherProcess::is(const SeenReader& seen) const {
  return handle_ && started_at_ <= seen.seen_at && !wait_readable(handle_.get(), 0);
}

void OtherProcess::page_out(const SeenFile& file, uint64_t offset, uint64_t length) {
  if (!mappings_) mappings_ = list_mappings(process_);
  for (const MappedRange& area : *mappings_) {
    // Before Linux 6.8 a mapping shows the layer's file. Pages of the process's own would go to swap.
    if ((area.file != file.shown && area.file != file.stored) || area.private_and_writable) continue;
    const uint64_t from = std::max(offset, area.offset);
    const uint64_t to = std::min(offset + length, area.offset + area.length);
    if (from >= to) continue;
    // An iovec, with an address that means nothing in this process.
    const std::array<uint64_t, 2> range = {area.address + (from - area.offset), to - from};
    syscall(SYS_process_madvise, handle_.get(), range.data(), 1, MADV_PAGEOUT, 0);
  }
}

}  // namespace pagecast
