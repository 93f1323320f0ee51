#include "common/lookups.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <algorithm>
#include <atomic>
#include <system_error>
#include <thread>
#include <vector>

#include "common/clock.hpp"
#include "common/quiet/plain_calls.hpp"

namespace pagecast {

void look_up(std::span<const char* const> paths, size_t depth) {
  constexpr Nanos kTimeToStartAThread = 100 * kMicrosecond;
  constexpr size_t kMostThreads = 32;
  std::atomic<size_t> next = 0;
  const auto look_up_next = [&] {
    const size_t index = next++;
    struct statx facts {};
    if (index < paths.size())
      plain_call()(SYS_statx, AT_FDCWD, paths[index], AT_NO_AUTOMOUNT | AT_STATX_DONT_SYNC, 0, &facts);
    return index + 1 < paths.size();
  };
  std::vector<std::jthread> others;
  for (Nanos start = now(); look_up_next(); start = now()) {
    // It starts as many as it can in the time that one lookup took.
    const size_t wanted = std::min({static_cast<size_t>((now() - start) / kTimeToStartAThread), depth,
                                    kMostThreads, paths.size() - std::min(next.load(), paths.size())});
    try {
      while (others.size() + 1 < wanted) {
        others.emplace_back([&] {
          while (look_up_next()) continue;
        });
      }
    } catch (const std::system_error&) {
      depth = 0;
    }
  }
}

}  // namespace pagecast
