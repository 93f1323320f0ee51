#include "common/quiet/quiet_opener.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

namespace pagecast {
namespace {

/// The first page of a file, mapped. A FUSE file whose reads bypass the kernel's cache refuses that.
class FirstPage {
 public:
  explicit FirstPage(int fd)
      : address_(plain_call()(SYS_mmap, 0L, 1L, long{PROT_READ}, long{MAP_SHARED}, long{fd}, 0L)) {
    if (*this) plain_call()(SYS_madvise, address_, 1L, long{MADV_RANDOM});
  }
  FirstPage(const FirstPage&) = delete;
  FirstPage& operator=(const FirstPage&) = delete;
  ~FirstPage() {
    if (*this) plain_call()(SYS_munmap, address_, 1L);
  }

  explicit operator bool() const { return address_ != -1; }

  /// Makes the page present, and returns whether it was cached. `mincore` tells that only to the file's
  /// owner.
  bool fault_in() const {
    rusage before{};
    rusage after{};
    getrusage(RUSAGE_THREAD, &before);
    const bool present = plain_call()(SYS_madvise, address_, 1L, long{MADV_POPULATE_READ}) == 0;
    getrusage(RUSAGE_THREAD, &after);
    return present && after.ru_majflt == before.ru_majflt;
  }

 private:
  long address_;
};

bool pages_survive_an_open(int fd) {
  const FirstPage page(fd);
  if (!page) return false;
  page.fault_in();
  return PlainFd(reopen_for_reading(fd)) && page.fault_in();
}

}  // namespace

int reopen_for_reading(int fd, int descriptors) {
  const std::string path = (descriptors < 0 ? "/proc/thread-self/fd/" : "") + std::to_string(fd);
  const auto open_with = [&](int flags) {
    return static_cast<int>(
        plain_call()(SYS_openat, descriptors, path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | flags));
  };
  const int opened = open_with(O_NOATIME);
  return opened >= 0 || errno != EPERM ? opened : open_with(0);
}

QuietFile QuietOpener::borrow(const HeldFile& held, FileKey file) {
  const PlainFd process(plain_call()(SYS_pidfd_open, held.process, 0));
  PlainFd copy(plain_call()(SYS_pidfd_getfd, process.get(), held.number, 0));
  auto facts = copy ? examiner_.examine(copy.get()) : std::nullopt;
  if (!facts) return {};
  // The number may have gone to another file meanwhile.
  if (facts->key.inode != file.inode)
    facts->key.inode = HeldFile::of(0, copy.get()).value_or(HeldFile()).inode;
  if (facts->key != file) return {};
  return {.fd = std::move(copy),
          .facts = *facts,
          .borrowed = true,
          .keeps_access_time = (held.flags & O_NOATIME) != 0};
}

std::optional<FileFacts> QuietOpener::examine(const HeldFile& held) {
  return examine(
      PlainFd::open("/proc/" + std::to_string(held.process) + "/fd/" + std::to_string(held.number), O_PATH)
          .get());
}

bool QuietOpener::flushes_on_close(const HeldFile& held) {
  if ((held.flags & O_ACCMODE) == O_RDONLY) return false;
  const Storage storage = examine(held).value_or(FileFacts()).storage;
  return storage != Storage::disk && storage != Storage::overlay;
}

QuietFile QuietOpener::borrow_from(Holders& holders, FileKey file, bool& is_held) {
  for (const HeldFile& held : holders.find(file.inode)) {
    if (const auto facts = examine(held); !facts || facts->key.device != file.device) continue;
    is_held = true;
    // A copy would keep a lease or a lock alive after its owner has closed the file.
    if (held.leased) return {.obstacle = Obstacle::leased};
    if (held.locked || (held.flags & O_DIRECT) != 0 || (held.flags & O_ACCMODE) == O_WRONLY) continue;
    if (flushes_on_close(held)) continue;
    QuietFile copy = borrow(held, file);
    if (copy && copy.facts.storage == Storage::fuse && !FirstPage(copy.fd.get()))
      return {.obstacle = Obstacle::no_page_cache};
    if (copy) return copy;
  }
  return {};
}

QuietFile QuietOpener::borrow(FileKey file) {
  bool is_held = false;
  return borrow_from(of_reader_, file, is_held);
}

QuietFile QuietOpener::open(const std::string& path, Use use) {
  // Merely to open a pipe or a device can disturb it.
  const PlainFd place = PlainFd::open(path, O_PATH);
  const auto facts = place ? examine(place.get()) : std::nullopt;
  if (facts) return open(place.get(), *facts, use);
  return {.obstacle = !place && errno == EACCES ? Obstacle::denied : Obstacle::gone};
}

QuietFile QuietOpener::open(int place, const FileFacts& facts, Use use) {
  if (facts.storage == Storage::none) return {.obstacle = Obstacle::no_page_cache};
  return facts.storage == Storage::fuse ? open_on_fuse(place, facts, use) : open_unless_leased(place, facts);
}

QuietFile QuietOpener::open_unless_leased(int place, const FileFacts& facts) {
  if (leases_.would_break(facts.key)) return {.obstacle = Obstacle::leased};
  PlainFd fd(reopen_for_reading(place));
  if (!fd) return {.obstacle = errno == EWOULDBLOCK ? Obstacle::leased : Obstacle::denied};
  const bool keeps_access_time = (plain_call()(SYS_fcntl, fd.get(), F_GETFL) & O_NOATIME) != 0;
  return {.fd = std::move(fd), .facts = facts, .keeps_access_time = keeps_access_time};
}

/// Whether a mount keeps pages over an open is found by trial, on a file that nobody is using. That can do no
/// harm: where it discards them, the next reader's own open would have.
QuietFile QuietOpener::open_on_fuse(int place, const FileFacts& facts, Use use) {
  constexpr Nanos kTrialLasts = 60 * kSecond;
  FuseMount& mount = fuse_mounts_[facts.key.device];
  const bool is_known = coarse_now() < mount.known_until;
  if (is_known && mount.keeps_cache) return open_unless_leased(place, facts);
  if (!is_known || use == Use::content) of_everyone_.forget();
  bool is_held = false;
  QuietFile copy = borrow_from(of_everyone_, facts.key, is_held);
  if (use == Use::advice && (copy || copy.obstacle != Obstacle::none)) return copy;
  if (is_held || (is_known && use == Use::advice) || is_mapped_anywhere(facts.key))
    return {.obstacle = Obstacle::open_drops_cache};
  QuietFile file = open_unless_leased(place, facts);
  if (!file || use == Use::content || facts.size == 0) return file;
  mount = {pages_survive_an_open(file.fd.get()), coarse_now() + kTrialLasts};
  return mount.keeps_cache ? std::move(file) : QuietFile{.obstacle = Obstacle::open_drops_cache};
}

}  // namespace pagecast
