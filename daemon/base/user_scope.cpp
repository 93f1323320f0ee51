#include "base/user_scope.hpp"

#include <systemd/sd-bus.h>
#include <unistd.h>

#include <memory>
#include <string>

#include "common/clock.hpp"
#include "common/memory_cgroup.hpp"

namespace pagecast {

bool enter_user_scope() {
  constexpr Nanos kLongestWait = 10 * kSecond;
  sd_bus* opened = nullptr;
  if (sd_bus_open_user(&opened) < 0) return false;
  const std::unique_ptr<sd_bus, decltype(&sd_bus_flush_close_unref)> bus(opened, sd_bus_flush_close_unref);
  const std::string scope = "pagecast-" + std::to_string(getpid()) + ".scope";
  if (sd_bus_call_method(bus.get(), "org.freedesktop.systemd1", "/org/freedesktop/systemd1",
                         "org.freedesktop.systemd1.Manager", "StartTransientUnit", nullptr, nullptr,
                         "ssa(sv)a(sa(sv))", scope.c_str(), "fail", 2, "PIDs", "au", 1, getpid(),
                         "MemoryAccounting", "b", 1, 0) < 0)
    return false;
  // The answer says only that the job is queued.
  for (const Nanos start = now(); now() - start < kLongestWait; usleep(5000)) {
    if (MemoryCgroup::of().directory().ends_with(scope)) return true;
  }
  return false;
}

}  // namespace pagecast
