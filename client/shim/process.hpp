#pragma once

#include <sys/un.h>

#include <array>

#include "protocol/read_feed.hpp"
#include "shim/system.hpp"

/// What holds for the whole of the program's process.
namespace pagecast::shim::process {

/// Fixed before the program starts.
struct Settings {
  bool engage_always = false;
  bool nothing_is_relaxed = false;  ///< the daemon is a private one, and has no such rules
  bool nothing_was_held = false;    ///< by the daemon, as this process started
  /// Shared with `pagecast run`, or null without that command.
  protocol::RunState* run = nullptr;
  /// Null unless that command follows a log.
  protocol::ReadFeed* reads = nullptr;
  /// The value of PAGECAST_SOCKET; or if that is empty, the folder of the user's socket, if there is one.
  std::array<char, sizeof(sockaddr_un::sun_path)> socket{};
  std::array<char, sizeof(sockaddr_un::sun_path)> runtime_folder{};
};

/// How much the shim may still do. It only ever falls.
enum class Scope : uint8_t {
  everything,
  /// A descriptor's number no longer tells which file it is, so every read is passed on.
  announcing_writes,
  /// A system call of the shim's own could get the program killed.
  nothing,
};

PAGECAST_HOT_DATA(settings) inline constinit Settings settings;
PAGECAST_HOT_DATA(scope) inline constinit std::atomic<Scope> scope = Scope::everything;

/// Ends the session with the daemon, and narrows the scope for good.
void restrict_to(Scope narrower);

/// Call before the program installs a seccomp filter, which the programs that it starts inherit.
void enter_sandbox();

/// Returns false in a child of vfork or of a bare clone, whose memory is its parent's or a stale copy. It
/// makes a system call.
bool is_own();

/// Returns the bytes that the kernel has read from storage for this process so far. It makes a system call.
uint64_t device_bytes();
/// Returns those that it has read for this thread since the thread last called this.
uint64_t take_thread_device_bytes();

/// Marks a thread as being in the shim, and keeps its errno. It is false in a signal handler that has
/// interrupted the shim, and where the scope is narrowed: the call must then be passed on. It must not be
/// held over a cancellation point, since the shim runs no destructors when a thread is cancelled.
class Entry {
 public:
  [[gnu::always_inline]] Entry() {
    const auto here = reinterpret_cast<uintptr_t>(this);
    // Relaxed: the thread that narrows the scope is the one that it matters to.
    entered_ =
        scope.load(std::memory_order_relaxed) == Scope::everything && (entered_at == 0 || take_over(here));
    if (entered_) entered_at = here;
  }
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;
  ~Entry() {
    if (entered_) entered_at = 0;
  }

  explicit operator bool() const { return entered_; }

  /// Returns whether this thread is inside an Entry that is true. It is for assertions.
  static bool is_held() { return entered_at != 0; }

 private:
  /// Whether the last entry was left by a jump out of a signal handler. If so, it cleans up after it.
  static bool take_over(uintptr_t here);

  PAGECAST_THREAD_LOCAL static inline volatile uintptr_t entered_at = 0;  // an address on the stack
  SavedErrno saved_;
  bool entered_;
};

}  // namespace pagecast::shim::process
