// The reading calls, and advice about them. Each goes to the level that its descriptor is at.

#include <pthread.h>

#include "common/hash.hpp"
#include "shim/counts.hpp"
#include "shim/feed.hpp"
#include "shim/library.hpp"
#include "shim/loops.hpp"
#include "shim/managed.hpp"
#include "shim/passed.hpp"
#include "shim/session.hpp"
#include "shim/steered.hpp"
#include "shim/unseen.hpp"

// NOLINTBEGIN(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)

extern "C" [[noreturn]] void __chk_fail();

namespace pagecast::shim {
namespace {

using process::Entry;
using protocol::Reason;

/// A large read counts as several, so that few of a scan's stalls go unseen.
PAGECAST_THREAD_LOCAL int64_t reads_until_sample = 0;
constexpr ssize_t kBytesThatCountAsARead = 8192;

[[gnu::hot]] void count_passed(const Descriptor& descriptor, ssize_t result, Reason refusal = Reason::none) {
  if (result <= 0) return;
  const Facts::Kind kind = descriptor.slot == nullptr ? Facts::Kind::unknown : descriptor.facts().kind;
  if (kind == Facts::Kind::file || kind == Facts::Kind::presumed_file) {
    counts::add_passed(result, refusal);
  } else {
    counts::add_other(result);
  }
}

/// Under `--engage always` a file rises at its first use. Returns why it has not, if it should have.
Reason engage(Descriptor& descriptor) {
  if (descriptor.level() > Level::watched || managed::rise(descriptor, Purpose::always)) return Reason::none;
  if (unseen::is_barred()) return Reason::none;
  // Another thread may have got there first.
  descriptor = descriptors::find(descriptor.fd);
  if (descriptor.level() == Level::ignored) return Reason::descriptor;
  return descriptor.level() <= Level::watched ? ensure_session() : Reason::none;
}

[[gnu::noinline]] Served try_to_serve(Descriptor& descriptor, const Call& call) {
  // A read is a cancellation point even where it makes no system call.
  pthread_testcancel();
  const Entry entry;
  if (!entry) return {};
  if (library::has_hints() && descriptor.level() != Level::library) library::rise_if_hinted(descriptor);
  const Reason refusal = process::settings.engage_always ? engage(descriptor) : Reason::none;
  if (descriptor.level() == Level::managed) return managed::read(descriptor, call);
  if (descriptor.level() == Level::library) return library::read(descriptor, call);
  return {.refusal = refusal};
}

[[gnu::noinline]] void learn_from(Descriptor descriptor, const TimedRead& read) {
  const Entry entry;
  if (entry && descriptor.level() == Level::steered) return steered::on_read(descriptor, read);
  // The closing line must tell files from pipes and sockets.
  const bool is_file = !entry || counts::reported == nullptr ||
                       descriptor.facts().kind != Facts::Kind::unknown || descriptor.examine();
  if (entry && is_file) passed::on_read(descriptor, read);
  count_passed(descriptor, static_cast<ssize_t>(read.length));
  if (entry) counts::tell_daemon();
  // An even pace could keep missing one kind of read.
  reads_until_sample = static_cast<int64_t>(mix(read.ended_at) % (2 * passed::kSampleEvery - 1));
}

/// Counts a read towards the next sample. Returns false for the reads that are only passed on and counted.
[[gnu::always_inline]] inline bool select_read(const Descriptor& descriptor) {
  // Relaxed: as in Entry.
  if (descriptor.slot == nullptr || descriptor.level() == Level::ignored ||
      process::scope.load(std::memory_order_relaxed) != process::Scope::everything) {
    return false;
  }
  if (descriptor.level() > Level::sampled || --reads_until_sample < 0) return true;
  if (descriptor.level() == Level::sampled) return false;
  // Whether the very first read stalls matters only if the daemon may hold the file.
  const process::Settings& settings = process::settings;
  return !settings.nothing_was_held || settings.engage_always || library::has_hints() ||
         (counts::reported != nullptr && descriptor.facts().kind == Facts::Kind::unknown);
}

/// `from_kernel` makes the call as the program did. Nothing here may have a destructor to run across it.
template <typename FromKernel>
[[gnu::always_inline]] inline ssize_t read_through(int fd, const Call& call, const FromKernel& from_kernel) {
  Descriptor descriptor = descriptors::find(fd);
  bool timed = select_read(descriptor);
  Reason refusal = Reason::none;
  if (timed &&
      (descriptor.level() >= Level::managed || process::settings.engage_always || library::has_hints())) {
    const Served served = try_to_serve(descriptor, call);
    if (served.bytes >= 0) return served.bytes;
    refusal = served.refusal;
    timed = !process::settings.engage_always && descriptor.level() != Level::ignored &&
            descriptor.level() < Level::managed;
  }
  const bool feeds = process::settings.reads != nullptr;
  const Nanos start = timed || feeds ? now() : 0;
  const ssize_t result = from_kernel();
  const Nanos end = timed || feeds ? now() : 0;
  if (timed && result > 0) {
    learn_from(descriptor, {call.offset, static_cast<uint64_t>(result), end, end - start});
  } else {
    reads_until_sample -= result / kBytesThatCountAsARead;
    count_passed(descriptor, result, refusal);
  }
  if (feeds && result > 0) [[unlikely]]
    feed::publish(fd, {call.offset, static_cast<uint64_t>(result), end, end - start});
  return result;
}

/// Returns whether the managed cache has taken the advice in the kernel's place.
bool on_advice(int fd, off_t offset, off_t length, int advice) {
  descriptors::on_advice(fd, advice);
  const Entry entry;
  Descriptor descriptor = descriptors::find(fd);
  if (!entry || descriptor.slot == nullptr || offset < 0 || length < 0) return false;
  if (advice != POSIX_FADV_WILLNEED && advice != POSIX_FADV_DONTNEED) return false;
  if (advice == POSIX_FADV_DONTNEED && (descriptor.facts().kind == Facts::Kind::file || descriptor.examine()))
    loops::forget(descriptor);
  const bool always = process::settings.engage_always;
  if (always) engage(descriptor);
  // By default the file may fall at any time, so what it will need is the kernel's to fetch.
  if (descriptor.level() != Level::managed || (advice == POSIX_FADV_WILLNEED && !always)) return false;
  return managed::advise(descriptor, offset, length, advice) && advice == POSIX_FADV_WILLNEED;
}

}  // namespace
}  // namespace pagecast::shim

using namespace pagecast::shim;

INTERPOSED [[gnu::hot]] ssize_t read(int fd, void* buffer, size_t count) {
  const iovec one{buffer, count};
  return read_through(fd, {&one, 1}, [=] { return next().read(fd, buffer, count); });
}

INTERPOSED ssize_t readv(int fd, const iovec* buffers, int count) {
  return read_through(fd, {buffers, count, kOwnOffset, true},
                      [=] { return next().readv(fd, buffers, count); });
}

INTERPOSED [[gnu::hot]] ssize_t pread(int fd, void* buffer, size_t count, off_t offset) {
  const iovec one{buffer, count};
  const auto from_kernel = [=] { return next().pread(fd, buffer, count, offset); };
  return offset < 0 ? from_kernel() : read_through(fd, {&one, 1, offset}, from_kernel);
}

INTERPOSED ssize_t preadv(int fd, const iovec* buffers, int count, off_t offset) {
  const auto from_kernel = [=] { return next().preadv(fd, buffers, count, offset); };
  return offset < 0 ? from_kernel() : read_through(fd, {buffers, count, offset, true}, from_kernel);
}

INTERPOSED ssize_t preadv2(int fd, const iovec* buffers, int count, off_t offset, int flags) {
  const auto from_kernel = [=] { return next().preadv2(fd, buffers, count, offset, flags); };
  if (flags == 0 && offset >= kOwnOffset)
    return read_through(fd, {buffers, count, offset, true}, from_kernel);
  const ssize_t result = from_kernel();
  count_passed(descriptors::find(fd), result);
  return result;
}

INTERPOSED ssize_t __read_chk(int fd, void* buffer, size_t count, size_t room) {
  if (count > room) __chk_fail();
  return read(fd, buffer, count);
}

INTERPOSED ssize_t __pread_chk(int fd, void* buffer, size_t count, off_t offset, size_t room) {
  if (count > room) __chk_fail();
  return pread(fd, buffer, count, offset);
}

INTERPOSED int posix_fadvise(int fd, off_t offset, off_t length, int advice) noexcept {
  return on_advice(fd, offset, length, advice) ? 0 : next().posix_fadvise(fd, offset, length, advice);
}

INTERPOSED ssize_t readahead(int fd, off_t offset, size_t count) noexcept {
  return on_advice(fd, offset, static_cast<off_t>(count), POSIX_FADV_WILLNEED)
             ? 0
             : next().readahead(fd, offset, count);
}

ALSO_NAMED(pread, pread64);
ALSO_NAMED(preadv, preadv64);
ALSO_NAMED(preadv2, preadv64v2);
ALSO_NAMED(__pread_chk, __pread64_chk);
ALSO_NAMED(posix_fadvise, posix_fadvise64);

// NOLINTEND(clang-diagnostic-reserved-*, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)
