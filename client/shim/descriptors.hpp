#pragma once

#include "file.hpp"
#include "shim/evidence.hpp"

/// What the shim knows of each of the program's descriptors. It does not matter how one was made or
/// inherited; the shim need only hear when it ends. The shim opens no descriptor of the program's files that
/// could read them, since closing one would drop the program's POSIX locks.
namespace pagecast::shim {

enum class Level : uint8_t {
  fresh,    ///< passed, and hardly looked at yet
  sampled,  ///< passed, and one read in a few is timed
  watched,  ///< passed, and every read is timed, since it has just stalled or fallen
  ignored,  ///< passed for good: it is not a regular file that is read through the kernel's cache
  steered,
  managed,
  library,  ///< the program has hinted the file through libpagecast, which therefore reads it
};

/// A level, and a count of all changes to the descriptor and its level. If it is the same after a read as
/// before, the read was of the file that the level was chosen for.
struct State {
  uint32_t word = 0;

  Level level() const { return static_cast<Level>(word & 0xff); }
  State moved_to(Level level) const { return {(word | 0xff) + 1 + static_cast<uint32_t>(level)}; }
  friend bool operator==(State, State) = default;
};

/// What is known of the descriptor and its file, apart from measurements.
struct Facts {
  enum class Kind : uint8_t {
    unknown,
    presumed_file,  ///< it was opened by a path that names neither a device nor one of the kernel's own files
    file,
    other,
  };

  Racy<Kind> kind;
  /// This process opened it and has not duplicated it, so the shim knows what advice it has had.
  Racy<bool> sole_owner;
  /// It was opened through the C library, and so is likely to be closed that way.
  Racy<bool> opened_in_sight;
  Racy<bool> readahead_off;  ///< by the shim
  Racy<bool> advised;  ///< the program has given advice for the whole file, other than POSIX_FADV_NORMAL
  Racy<bool> writable;
  // As of the latest `examine`.
  Racy<uint64_t> device;
  Racy<uint64_t> inode;
  Racy<uint64_t> size;
  Racy<int64_t> changed_at;  ///< the second of its last write
  /// Until then the daemon needs to hear of no writes through it.
  Racy<Nanos> unannounced_until;
  Racy<bool> relaxed;
  Racy<uint64_t> path_hash;  ///< 0 until a read has been published for `run --hints-from`

  FileId steering_id() const { return protocol::steering_id(device, inode); }
};

/// It starts as zero bytes. Operations on the atomic members are sequentially consistent unless they say
/// otherwise.
struct Slot {
  std::atomic<State> state;
  std::atomic<uint32_t> closes_under_way;  ///< calls under way that close or replace the descriptor
  /// Changes under the control lock. It may be left over from a file that a child of vfork has closed.
  std::atomic<client::Binding> binding{{.handle = 0}};
  Facts facts;
  alignas(64) Evidence evidence;
};

/// A descriptor as one call found it.
struct Descriptor {
  int fd = -1;
  Slot* slot = nullptr;
  State state;

  Level level() const { return state.level(); }
  Facts& facts() const { return slot->facts; }
  Evidence& evidence() const { return slot->evidence; }
  bool unchanged() const { return slot->state.load() == state; }

  /// Call before recording facts. Closing a range of numbers clears only the slots below the highest that is
  /// marked.
  void mark_used() const;
  /// Moves the descriptor to another level. Returns false if it has been closed, or another thread has moved
  /// it, since it was found.
  bool move_to(Level level);
  /// Finds out what the file is, with one system call. Returns whether it is a regular file; if not, it is
  /// ignored from now on.
  bool examine();
  /// Like `examine`, but it also returns false unless the file was opened for plain reading, which every
  /// level above passed needs.
  bool examine_fully();
  /// Turns the kernel's readahead on or off for the open file. It does nothing if the program has given
  /// advice of its own, or may have through another descriptor.
  void set_readahead(bool on) const;
};

namespace descriptors {

inline constexpr size_t kSlotsPerBlock = 128;
inline constexpr size_t kBlocks = 8192;
extern std::array<Slot, kSlotsPerBlock> first_block;

Slot* find_in_later_block(int fd, bool make);

/// Looks a descriptor up. Its slot is null if the number is out of range or there is no memory. Unless `make`
/// is set, it may also be null if the number was never used.
inline Descriptor find(int fd, bool make = true) {
  Slot* slot = static_cast<unsigned>(fd) < kSlotsPerBlock ? &first_block[fd] : find_in_later_block(fd, make);
  // Acquire: the slot's binding and facts come before the level that relies on them.
  return {fd, slot, slot == nullptr ? State() : slot->state.load(std::memory_order_acquire)};
}

/// Keeps the descriptors from `first` to `last` at the passed level while they are closed or replaced, and
/// forgets them. If the thread is cancelled meanwhile, their numbers stay at that level.
class CloseGuard {
 public:
  CloseGuard(unsigned first, unsigned last);
  explicit CloseGuard(int fd) : CloseGuard(static_cast<unsigned>(fd), static_cast<unsigned>(fd)) {}
  CloseGuard(const CloseGuard&) = delete;
  CloseGuard& operator=(const CloseGuard&) = delete;
  ~CloseGuard();

 private:
  unsigned first_;
  unsigned end_;
};

/// Clears the slot of a new descriptor, in case the last one with its number was closed unseen. `fd` may be
/// -1, and is returned.
int forget_reused(int fd);
/// Does the same for one that the program has made by duplicating another.
int adopt_duplicate(int fd);
/// Restores the descriptor's readahead and leaves it alone from now on. Call it before the descriptor is
/// duplicated.
void share(int fd);
void share_all();
/// Call it before the program gives advice of its own, which the shim then leaves as it is.
void on_advice(int fd, int advice);

}  // namespace descriptors
}  // namespace pagecast::shim
