#include "shim/next.hpp"

#include <dlfcn.h>

namespace pagecast::shim {

void find_next_functions() {
#define PAGECAST_FIND(name) \
  next_functions.name = reinterpret_cast<decltype(&::name)>(dlsym(RTLD_NEXT, #name));
  PAGECAST_EACH_NEXT_FUNCTION(PAGECAST_FIND)
#undef PAGECAST_FIND
  next_functions.found = true;
}

}  // namespace pagecast::shim

// The linker sends the shim's own calls here. A library that fakes the time for the program must not fake
// the time for which a lease is trusted.
// NOLINTNEXTLINE(clang-diagnostic-reserved-*, readability-identifier-naming)
extern "C" int __wrap_clock_gettime(clockid_t clock, timespec* time) noexcept {
  return pagecast::shim::next().clock_gettime(clock, time);
}
