#include "shim/unseen.hpp"

#include <string_view>

#include "shim/control.hpp"
#include "shim/process.hpp"

namespace pagecast::shim::unseen {
namespace {

constinit std::atomic<bool> barred = false;
// Of the latest search for io_uring.
constinit Racy<Nanos> searched_at;
constinit Racy<Nanos> search_took;

/// Go's handlers give it away, however it was linked, stripped or loaded. It installs these two even as a
/// library, and a program seldom replaces both.
bool has_go_runtime() {
  constexpr uint64_t kFlags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  constexpr uint64_t kSomeOthers = 1U << (SIGHUP - 1) | 1U << (SIGUSR2 - 1) | 1U << (SIGWINCH - 1);
  return std::ranges::any_of(std::array{SIGURG, SIGFPE}, [](int signal) {
    struct {
      uint64_t handler, flags, restorer, mask;
    } action{};
    return system_call(SYS_rt_sigaction, signal, 0, &action, sizeof action.mask) == 0 &&
           (action.flags & kFlags) == kFlags && (action.mask & kSomeOthers) == kSomeOthers;
  });
}

/// Requires words whose first letter does not come again in them.
template <size_t Count>
bool contains_any(int fd, std::span<char> buffer, const std::array<std::string_view, Count>& words) {
  std::array<size_t, Count> matched{};
  for (long size = 0; (size = system_call(SYS_read, fd, buffer.data(), buffer.size())) > 0;) {
    for (const char letter : buffer.first(size)) {
      for (size_t i = 0; i < Count; ++i) {
        if (letter != words[i][matched[i]]) matched[i] = 0;
        if (letter == words[i][matched[i]]) ++matched[i];
        if (matched[i] == words[i].size()) return true;
      }
    }
  }
  return false;
}

/// liburing makes its own system calls, so a ring shows only as a mapping. The library itself counts too,
/// since it can make a ring between two searches. Without /proc there is no telling.
bool may_have_ring() {
  constexpr size_t kBufferBytes = 16 << 10;
  constexpr std::array<std::string_view, 2> kSigns = {"[io_uring]", "/liburing"};
  auto* buffer = static_cast<char*>(map_zeroes(kBufferBytes));
  if (buffer == nullptr) return true;
  bool found = true;
  control::run_unseen(-1, [&] {
    const OwnFd mappings = OwnFd::open("/proc/self/maps", O_RDONLY);
    if (mappings) found = contains_any(mappings.get(), {buffer, kBufferBytes}, kSigns);
    return mappings || errno != EMFILE;
  });
  system_call(SYS_munmap, buffer, kBufferBytes);
  return found;
}

/// The search for a ring takes about one part in `share` of the time, but is always made if the last one took
/// less than `allowance`.
bool check_process(int share, Nanos allowance) {
  if (!barred && has_go_runtime()) bar();
  if (const Nanos start = now(); !barred && start - searched_at >= share * (search_took - allowance)) {
    if (may_have_ring()) bar();
    searched_at = now();
    search_took = searched_at - start;
  }
  return !barred;
}

}  // namespace

bool is_barred() { return barred; }

void bar() { barred = true; }

bool may_serve_process() { return check_process(/*share=*/8, /*allowance=*/kMillisecond); }

bool verify(const Descriptor& descriptor) {
  Racy<Nanos>& verified_at = descriptor.evidence().managed.verified_at;
  const Facts& facts = descriptor.facts();
  const Nanos time = coarse_now();
  if (barred || (verified_at != time && !check_process(/*share=*/1024, /*allowance=*/0))) return false;
  if (verified_at == time && facts.opened_in_sight) return true;
  struct stat status {};
  if (system_call(SYS_fstat, descriptor.fd, &status) == 0 && status.st_dev == facts.device &&
      status.st_ino == facts.inode) {
    verified_at = time;
    return true;
  }
  // Unless another thread has just closed it in the usual way.
  if (descriptor.unchanged() && process::is_own()) bar();
  return false;
}

}  // namespace pagecast::shim::unseen
