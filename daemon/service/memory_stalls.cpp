#include "service/memory_stalls.hpp"

#include <sys/sysinfo.h>

#include <system_error>

#include "common/memory_cgroup.hpp"
#include "common/text_file.hpp"

namespace pagecast {

std::optional<Nanos> read_memory_stall_time() try {
  std::optional<std::string> text;
  if (const auto cgroup = MemoryCgroup::of().tightest_ancestor())
    text = read_text(cgroup->directory() + "/memory.pressure");
  if (struct sysinfo machine{}; !text && sysinfo(&machine) == 0 && machine.freeram < machine.totalram / 16)
    text = read_text("/proc/pressure/memory");
  if (!text) return {};
  // The line for "some" comes first.
  return static_cast<Nanos>(number_after(*text, "total=")) * kMicrosecond;
} catch (const std::system_error&) {
  return {};  // With PSI switched off, the files open but cannot be read.
}

}  // namespace pagecast
