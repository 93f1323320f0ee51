#include "shim/announce.hpp"

#include "protocol/heartbeat.hpp"
#include "shim/control.hpp"
#include "shim/descriptors.hpp"
#include "shim/process.hpp"

namespace pagecast::shim::announce {
namespace {

using protocol::kWriteVerdictLasts;
using protocol::Reason;
using protocol::Request;

/// What the daemon said last.
enum class Rules : uint8_t { unknown, none_relaxed, some_relaxed };

PAGECAST_HOT_DATA(rules) constinit Racy<Rules> rules;
constinit Racy<bool> daemon_is_silent;
constinit Racy<Nanos> unannounced_until;

/// Returns whether a change may need announcing. It must be asked after the change, since a daemon that
/// starts later cannot hold older bytes.
[[gnu::hot]] bool daemon_may_care() {
  // Relaxed: as in Entry.
  if (process::scope.load(std::memory_order_relaxed) == process::Scope::nothing) return false;
  const protocol::RunState* run = process::settings.run;
  if (run != nullptr && (!run->writes_matter || run->daemon == protocol::RunState::Daemon::dormant))
    return false;
  return coarse_now() >= unannounced_until;
}

Nanos timeout() {
  // A daemon that starts with relaxed rules keeps requests waiting for a moment.
  if (rules == Rules::none_relaxed) return 3 * protocol::kRelaxedStartDelay / 2;
  // Clients stop trusting a silent daemon after this long, and it looks for writes before they trust it
  // again.
  return daemon_is_silent ? 10 * kMillisecond : protocol::kLongestTrust;
}

/// Returns whether the file is under relaxed coherence, or may be. `open` gives its descriptor, as a job of
/// run_unseen.
template <typename Open>
bool tell_daemon(int wanted, uint64_t offset, uint64_t length, const Open& open) {
  const Request request = Request::for_write(offset, length);
  const Nanos asked_at = coarse_now();
  const Nanos deadline = now() + timeout();
  control::Answer answer;
  control::run_unseen(wanted, [&] {
    OwnFd own;
    const int fd = open(own);
    if (fd < 0) return errno != EMFILE;
    constexpr timespec kPause{.tv_nsec = kMillisecond};
    // A busy daemon may turn the connection away.
    while ((answer = control::exchange(request, {&fd, 1}, std::max<Nanos>(deadline - now(), 0))).failure ==
               Reason::daemon_stalled &&
           now() < deadline)
      system_call(SYS_nanosleep, &kPause, 0);
    return answer.failure != Reason::limit;
  });
  daemon_is_silent = answer.failure == Reason::daemon_stalled;
  const auto refusal = static_cast<Reason>(answer.reply.refusal);
  if (answer.failure == Reason::no_daemon) rules = Rules::unknown;
  if (answer.failure == Reason::none)
    rules = refusal == Reason::excluded ? Rules::none_relaxed : Rules::some_relaxed;
  if (answer.failure == Reason::no_daemon || rules == Rules::none_relaxed)
    unannounced_until = asked_at + (daemon_is_silent ? 4 * kSecond : kWriteVerdictLasts);
  return refusal == Reason::none;
}

/// Marks the descriptor's slot as used and returns its facts, or null where a number does not tell which file
/// it is.
Facts* use_facts(int fd) {
  const Descriptor descriptor =
      process::scope == process::Scope::everything ? descriptors::find(fd) : Descriptor();
  if (descriptor.slot == nullptr) return nullptr;
  descriptor.mark_used();
  return &descriptor.facts();
}

}  // namespace

[[gnu::hot]] void change(int fd, uint64_t offset, uint64_t length) {
  if (!daemon_may_care()) return;
  const SavedErrno saved;
  Facts* facts = use_facts(fd);
  const Nanos asked_at = coarse_now();
  if (facts != nullptr && asked_at < facts->unannounced_until) return;
  struct stat status {};
  const bool relaxed = system_call(SYS_fstat, fd, &status) == 0 && S_ISREG(status.st_mode) &&
                       tell_daemon(fd, offset, length, [fd](OwnFd& /*unused*/) { return fd; });
  // A child of vfork must not leave its own files' verdicts to its parent.
  if (facts == nullptr || (!relaxed && !process::is_own())) return;
  facts->relaxed = relaxed;
  if (!relaxed) facts->unannounced_until = asked_at + kWriteVerdictLasts;
}

void truncation(const char* path, uint64_t length) {
  if (!daemon_may_care()) return;
  const SavedErrno saved;
  // Closing this kind of descriptor drops no locks.
  tell_daemon(-1, length, kToTheEnd, [path](OwnFd& own) { return (own = OwnFd::open(path, O_PATH)).get(); });
}

[[gnu::hot]] off_t before_write(int fd) {
  if (rules != Rules::some_relaxed || !daemon_may_care()) return -1;
  const SavedErrno saved;
  const Facts* facts = use_facts(fd);
  return facts != nullptr && facts->relaxed ? offset_of(fd) : -1;
}

[[gnu::hot]] void after_write(int fd, off_t before, ssize_t written) {
  if (written <= 0 || !daemon_may_care()) return;
  const SavedErrno saved;
  // Somebody else may have moved the offset too, or the write was an append.
  const bool placed = before >= 0 && offset_of(fd) - before == written;
  change(fd, placed ? before : 0, placed ? written : kToTheEnd);
}

}  // namespace pagecast::shim::announce
