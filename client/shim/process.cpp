#include "shim/process.hpp"

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>

#include "protocol/names.hpp"
#include "shim/counts.hpp"
#include "shim/descriptors.hpp"
#include "shim/session.hpp"

namespace pagecast::shim::process {
namespace {

pid_t own_pid = 0;
PAGECAST_THREAD_LOCAL uint64_t device_bytes_seen = 0;

// Starting uses none of the C library's string functions, which a sanitizer that has yet to start replaces.

/// What follows `prefix` in `text`, or null.
const char* after(const char* text, const char* prefix) {
  for (; *prefix != '\0'; ++text, ++prefix) {
    if (*text != *prefix) return nullptr;
  }
  return text;
}

/// Empty if it is not set.
const char* variable(char** environment, const char* name) {
  for (; environment != nullptr && *environment != nullptr; ++environment) {
    if (const char* rest = after(*environment, name); rest != nullptr && *rest == '=') return rest + 1;
  }
  return "";
}

/// A copy, since programs write their titles over their environment.
void keep(const char* text, std::span<char> copy) {
  for (size_t i = 0; i + 1 < copy.size() && text[i] != '\0'; ++i) copy[i] = text[i];
}

/// It makes only calls that the loader has just made. A kernel that does not tell gives the largest number.
uint32_t count_seccomp_filters() {
  constexpr const char* kKey = "Seccomp_filters:\t";
  constexpr size_t kBytes = 16384;
  const OwnFd status = OwnFd::open("/proc/self/status", O_RDONLY);
  auto* text = static_cast<char*>(map_zeroes(kBytes));
  if (text == nullptr) return UINT32_MAX;
  system_call(SYS_read, status.get(), text, kBytes - 1);
  const char* digits = nullptr;
  for (const char* at = text; digits == nullptr && *at != '\0'; ++at) digits = after(at, kKey);
  uint32_t count = digits == nullptr ? UINT32_MAX : 0;
  for (; digits != nullptr && *digits >= '0' && *digits <= '9'; ++digits)
    count = 10 * count + (*digits - '0');
  system_call(SYS_munmap, text, kBytes);
  return count;
}

template <typename Layout>
Layout* map_shared(const OwnFd& file, int protection = PROT_READ | PROT_WRITE) {
  if (!file || system_call(SYS_lseek, file.get(), 0, SEEK_END) != sizeof(Layout)) return nullptr;
  return static_cast<Layout*>(map_memory(sizeof(Layout), protection, MAP_SHARED, file.get()));
}

/// The variable can outlive the command, and anybody may then make a file of that name. So the file must be
/// this user's, or root's, and nobody else's to write. Returns false if a system call of the shim's own could
/// get the program killed.
bool join_run(const char* path) {
  if (*path == '\0') return true;
  constexpr int kFlags = O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
  OwnFd file = OwnFd::open(path, O_RDWR | kFlags);
  const bool may_write = static_cast<bool>(file);
  if (!may_write) file = OwnFd::open(path, O_RDONLY | kFlags);
  struct stat status {};
  if (!file || system_call(SYS_newfstatat, file.get(), "", &status, AT_EMPTY_PATH) != 0 ||
      !S_ISREG(status.st_mode) || (status.st_mode & (S_IWGRP | S_IWOTH)) != 0) {
    return true;
  }
  const bool is_own_file = may_write && status.st_uid == getauxval(AT_EUID);
  if (!is_own_file && status.st_uid != 0) return true;
  auto* run = map_shared<protocol::RunState>(file, is_own_file ? PROT_READ | PROT_WRITE : PROT_READ);
  if (run == nullptr) return true;
  if (is_own_file) settings.run = run;
  // Another user's processes say in their own state that they have a filter.
  if ((run->sandbox_seen || !is_own_file) && count_seccomp_filters() > run->seccomp_filters) return false;
  std::array<OwnFd, 2> memories;
  if ((is_own_file && !run->has_feed) || !control::fetch_handout(path, memories)) return true;
  if (run->has_feed) settings.reads = map_shared<protocol::ReadFeed>(memories[0]);
  if (!is_own_file) settings.run = map_shared<protocol::RunState>(memories[run->has_feed ? 1 : 0]);
  return true;
}

uint64_t device_bytes_of(int whom) {
  constexpr uint64_t kSector = 512;
  rusage usage{};
  system_call(SYS_getrusage, whom, &usage);
  return usage.ru_inblock * kSector;
}

void remember_own_pid() { own_pid = static_cast<pid_t>(system_call(SYS_getpid)); }

void start_in_child() {
  if (scope != Scope::nothing) remember_own_pid();
  device_bytes_seen = 0;
  counts::start_in_child();
}

/// The linker makes this the first constructor of the process, so the C library has yet to set `environ`.
[[gnu::constructor]] void start(int /*count*/, char** /*words*/, char** environment) {
  const SavedErrno saved;
  if (getauxval(AT_SECURE) != 0) environment = nullptr;
  const char* engage = after(variable(environment, protocol::kEngageVariable), "always");
  settings.engage_always = engage != nullptr && *engage == '\0';
  keep(variable(environment, protocol::kSocketVariable), settings.socket);
  keep(variable(environment, protocol::kRuntimeVariable), settings.runtime_folder);
  const bool may_make_calls = join_run(variable(environment, protocol::kRunStateVariable));
  const protocol::RunState* run = settings.run;
  settings.nothing_is_relaxed = run != nullptr && run->is_private && !run->writes_matter;
  settings.nothing_was_held = run != nullptr && !run->holds_files;
  counts::start();
  if (!may_make_calls) {
    scope = Scope::nothing;
    return;
  }
  remember_own_pid();
  pthread_atfork(descriptors::share_all, nullptr, start_in_child);
}

[[gnu::destructor]] void finish() {
  if (const Entry entry; entry) counts::tell_daemon();
}

}  // namespace

bool is_own() { return system_call(SYS_getpid) == own_pid; }

void restrict_to(Scope narrower) {
  const SavedErrno saved;
  Scope before = scope;
  while (before < narrower && !scope.compare_exchange_weak(before, narrower)) {
  }
  if (before != Scope::everything) return;
  descriptors::share_all();
  ControlLock().detach();
}

void enter_sandbox() {
  if (settings.run != nullptr) settings.run->sandbox_seen = true;
  restrict_to(Scope::nothing);
}

uint64_t device_bytes() { return device_bytes_of(RUSAGE_SELF); }

uint64_t take_thread_device_bytes() {
  const uint64_t total = device_bytes_of(RUSAGE_THREAD);
  return total - std::min(total, std::exchange(device_bytes_seen, total));
}

bool Entry::take_over(uintptr_t here) {
  // A handler runs below the frame that the kernel built for it, which is larger than this, or on a stack of
  // its own.
  constexpr uintptr_t kSmallestSignalFrame = 768;
  stack_t stack{};
  if (here + kSmallestSignalFrame < entered_at || system_call(SYS_sigaltstack, 0, &stack) != 0 ||
      (stack.ss_flags & SS_ONSTACK) != 0) {
    return false;
  }
  SessionUse::release_abandoned();
  return true;
}

}  // namespace pagecast::shim::process

/// AddressSanitizer refuses to start behind another library unless it is told that this is meant.
// NOLINTNEXTLINE(clang-diagnostic-reserved-*, readability-identifier-naming)
INTERPOSED const char* __asan_default_options() { return "verify_asan_link_order=0"; }
