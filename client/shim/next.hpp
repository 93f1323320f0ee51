#pragma once

#include <dlfcn.h>
#include <sys/types.h>

#include <atomic>

namespace pagecast::shim {

template <typename Function>
Function look_up_next(std::atomic<void*>& known, const char* name) {
  // Relaxed: every thread finds the same.
  void* address = known.load(std::memory_order_relaxed);
  if (address == nullptr) known.store(address = dlsym(RTLD_NEXT, name), std::memory_order_relaxed);
  return reinterpret_cast<Function>(address);
}

}  // namespace pagecast::shim

/// The function of this name that would have been called without the shim: another preloaded library's,
/// or the C library's. It is found on first use, since allocators call before constructors have run.
#define NEXT(name)                                                        \
  ([] {                                                                   \
    static std::atomic<void*> known;                                      \
    return pagecast::shim::look_up_next<decltype(&::name)>(known, #name); \
  }())

#define INTERPOSED extern "C" __attribute__((visibility("default")))

/// Where offsets have 64 bits anyway, the forms that say so are the same functions.
static_assert(sizeof(off_t) == 8 && sizeof(long) == 8);
#define ALSO_NAMED(name, other) INTERPOSED __attribute__((alias(#name))) decltype(name) other
