#include "shim/descriptors.hpp"

#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <algorithm>
#include <atomic>

namespace pagecast::shim::descriptors {
namespace {

// A slot's state. Its atomic operations are sequentially consistent unless they say otherwise.
constexpr uint32_t kKnown = 1;
constexpr uint32_t kReadable = 2;
constexpr uint32_t kWatched = 4;
constexpr uint32_t kLooking = 8;  ///< a thread is finding out what it is, or giving up its file
constexpr uint32_t kFlags = kKnown | kReadable | kWatched;
/// The rest counts the times that the descriptor has begun or finished ending.
constexpr uint32_t kChange = 16;

struct Slot {
  std::atomic<uint32_t> state;
  std::atomic<int> endings;  ///< under way
  pagecast_file* file;       ///< written under kLooking, and never freed, since a read may race with a close
  bool lent;                 ///< under kLooking
};

constexpr unsigned kSlots = 1 << 20;
Slot* slots = nullptr;
std::atomic<unsigned> slots_in_use = 0;

void change(Slot& slot) {
  uint32_t state = slot.state;
  while (!slot.state.compare_exchange_weak(state, (state & ~kFlags) + kChange)) {
  }
}

void use_slots_up_to(unsigned fd) {
  for (unsigned end = slots_in_use; end <= fd && !slots_in_use.compare_exchange_weak(end, fd + 1);) {
  }
}

/// These look like regular files, and allocators read them while they hold their locks.
bool is_kernel_interface(int fd, const struct stat& status) {
  struct statfs system {};
  return status.st_blocks == 0 && fstatfs(fd, &system) == 0 &&
         (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC ||
          system.f_type == CGROUP_SUPER_MAGIC || system.f_type == CGROUP2_SUPER_MAGIC);
}

/// 0 if it is not open.
uint32_t flags_of(int fd) {
  struct stat status {};
  if (fstat(fd, &status) != 0) return 0;
  if (!S_ISREG(status.st_mode) || is_kernel_interface(fd, status)) return kKnown;
  const int flags = fcntl(fd, F_GETFL);
  if ((flags & O_PATH) != 0) return kKnown;
  const int mode = flags & O_ACCMODE;
  return kKnown | (mode == O_RDONLY || mode == O_RDWR ? kReadable : 0) | (mode != O_RDONLY ? kWatched : 0);
}

/// Gives up the slot's file; and if `fd` is not -1, finds out what that is. It leaves the slot unknown if
/// anything happens to the descriptor meanwhile.
void look(const Entry& entry, Slot& slot, int fd) {
  const SavedErrno saved;
  uint32_t state = slot.state;
  if ((state & (kKnown | kLooking)) != 0 || (fd >= 0 && slot.endings > 0) || !in_own_process() ||
      !slot.state.compare_exchange_strong(state, state | kLooking)) {
    return;
  }
  uint32_t flags = fd < 0 ? 0 : flags_of(fd);
  if ((flags & kReadable) != 0 && slot.file == nullptr) slot.file = entry->make_file();
  if (slot.file == nullptr) flags &= ~kReadable;
  const bool lend = (flags & kReadable) != 0;
  if (lend || slot.lent) entry->lend(slot.file, lend ? fd : -1);
  slot.lent = lend;
  uint32_t expected = state | kLooking;
  if (!slot.state.compare_exchange_strong(expected, state | flags)) slot.state &= ~kLooking;
}

uint32_t state_of(const Entry& entry, int fd) {
  if (!entry || static_cast<unsigned>(fd) >= kSlots) return 0;
  Slot& slot = slots[fd];
  // Acquire: the slot's file comes before the flags that say so.
  if (const uint32_t state = slot.state.load(std::memory_order_acquire); (state & kKnown) != 0) return state;
  use_slots_up_to(fd);
  look(entry, slot, fd);
  return slot.state;
}

}  // namespace

bool start() {
  constexpr size_t kBytes = kSlots * sizeof(Slot);
  void* memory =
      mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  // Even a child that runs no fork handlers then knows nothing of its parent's files.
  if (memory == MAP_FAILED || madvise(memory, kBytes, MADV_WIPEONFORK) != 0) return false;
  slots = static_cast<Slot*>(memory);
  return true;
}

Readable::Readable(const Entry& entry, int fd) : fd_(fd), state_(state_of(entry, fd)) {
  if ((state_ & kReadable) != 0) file_ = slots[fd].file;
}

// Relaxed: the library ends each read with an acquiring fence, or a system call.
bool Readable::unchanged() const {
  return (slots[fd_].state.load(std::memory_order_relaxed) ^ state_) < kChange;
}

bool is_watched(const Entry& entry, int fd) {
  if (!entry || fd < 0) return false;
  const uint32_t state = state_of(entry, fd);
  // Another thread may be looking at it just now.
  return ((state & kKnown) != 0 ? state : (in_own_process() ? flags_of(fd) : 0)) & kWatched;
}

void stop_watching(int fd) {
  if (static_cast<unsigned>(fd) < kSlots) slots[fd].state &= ~kWatched;
}

Ending::Ending(unsigned first, unsigned last) : first_(first), end_(first) {
  if (slots == nullptr || first >= kSlots) return;
  if (first == last) use_slots_up_to(first);
  end_ = std::max(first, std::min(std::min(last, kSlots - 1) + 1, slots_in_use.load()));
  for (unsigned fd = first_; fd < end_; ++fd) {
    ++slots[fd].endings;
    change(slots[fd]);
  }
}

Ending::~Ending() {
  const Entry entry;
  for (unsigned fd = first_; fd < end_; ++fd) {
    Slot& slot = slots[fd];
    change(slot);
    // Where that cannot be done now, the daemon hears of it when the number is next used.
    if (entry && slot.file != nullptr) look(entry, slot, -1);
    --slot.endings;
  }
}

}  // namespace pagecast::shim::descriptors
