#include "shim/descriptors.hpp"

#include <linux/magic.h>
#include <sys/vfs.h>

#include "shim/managed.hpp"
#include "shim/process.hpp"

namespace pagecast::shim {
namespace {

/// One more than the highest number whose slot may hold anything.
PAGECAST_HOT_DATA(slots_end) constinit std::atomic<unsigned> slots_end = 0;
[[gnu::section(".bss.later_blocks")]] constinit std::array<std::atomic<Slot*>, descriptors::kBlocks>
    later_blocks{};

bool may_make_calls() { return process::scope != process::Scope::nothing; }

/// These look like regular files.
bool is_kernel_interface(int fd, const struct stat& status) {
  struct statfs system {};
  return status.st_blocks == 0 && system_call(SYS_fstatfs, fd, &system) == 0 &&
         (system.f_type == PROC_SUPER_MAGIC || system.f_type == SYSFS_MAGIC ||
          system.f_type == CGROUP_SUPER_MAGIC || system.f_type == CGROUP2_SUPER_MAGIC);
}

[[gnu::hot]] void reset_level(Slot& slot) {
  State state = slot.state;
  while (!slot.state.compare_exchange_weak(state, state.moved_to(Level::fresh))) {
  }
}

[[gnu::hot]] void forget(Slot& slot) {
  reset_level(slot);
  if (slot.binding.load().connection != 0 && may_make_calls()) managed::unbind(slot);
  slot.facts = {};
  slot.evidence = {};
}

/// Visits the slots that exist among these numbers.
template <typename Visit>
void for_each_slot(unsigned first, unsigned end, const Visit& visit) {
  for (unsigned fd = first; fd < end; ++fd) {
    if (const Descriptor found = descriptors::find(static_cast<int>(fd), /*make=*/false);
        found.slot != nullptr)
      visit(found);
  }
}

}  // namespace

void Descriptor::mark_used() const {
  const auto number = static_cast<unsigned>(fd);
  for (unsigned end = slots_end; end <= number && !slots_end.compare_exchange_weak(end, number + 1);) {
  }
}

bool Descriptor::move_to(Level level) {
  mark_used();
  const State moved = state.moved_to(level);
  if (slot->closes_under_way != 0 || !slot->state.compare_exchange_strong(state, moved)) return false;
  state = moved;
  return true;
}

bool Descriptor::examine() {
  mark_used();
  struct stat status {};
  if (system_call(SYS_fstat, fd, &status) != 0) return false;
  const bool is_file = S_ISREG(status.st_mode) && !is_kernel_interface(fd, status);
  if (facts().kind == Facts::Kind::file &&
      (facts().device != status.st_dev || facts().inode != status.st_ino))
    facts().opened_in_sight = facts().sole_owner = false;
  facts().device = status.st_dev;
  facts().inode = status.st_ino;
  facts().size = status.st_size;
  facts().changed_at = status.st_mtim.tv_sec;
  facts().kind = is_file ? Facts::Kind::file : Facts::Kind::other;
  if (!is_file) move_to(Level::ignored);
  return is_file;
}

bool Descriptor::examine_fully() {
  if (!process::is_own() || !examine()) return false;
  const auto flags = static_cast<int>(system_call(SYS_fcntl, fd, F_GETFL));
  const int mode = flags & O_ACCMODE;
  facts().writable = mode != O_RDONLY;
  const bool plain = client::File::reads_plainly(flags) && (mode == O_RDONLY || mode == O_RDWR);
  if (!plain) move_to(Level::ignored);
  return plain;
}

void Descriptor::set_readahead(bool on) const {
  if (facts().readahead_off != on || !facts().sole_owner || facts().advised) return;
  const SavedErrno saved;
  facts().readahead_off = !on;
  system_call(SYS_fadvise64, fd, 0, 0, on ? POSIX_FADV_NORMAL : POSIX_FADV_RANDOM);
}

namespace descriptors {

constinit std::array<Slot, kSlotsPerBlock> first_block{};

Slot* find_in_later_block(int fd, bool make) {
  const auto number = static_cast<unsigned>(fd);
  if (number >= kBlocks * kSlotsPerBlock) return nullptr;
  std::atomic<Slot*>& block = later_blocks[number / kSlotsPerBlock];
  if (block == nullptr && make && may_make_calls()) {
    const SavedErrno saved;
    auto* fresh = static_cast<Slot*>(map_zeroes(sizeof first_block));
    if (Slot* none = nullptr; fresh != nullptr && !block.compare_exchange_strong(none, fresh))
      system_call(SYS_munmap, fresh, sizeof first_block);
  }
  return block == nullptr ? nullptr : block + number % kSlotsPerBlock;
}

[[gnu::hot]] CloseGuard::CloseGuard(unsigned first, unsigned last) : first_(first) {
  if (const Descriptor only = first == last ? find(static_cast<int>(first)) : Descriptor();
      only.slot != nullptr)
    only.mark_used();
  end_ = std::min(std::min(last, UINT32_MAX - 1) + 1, slots_end.load());
  for (unsigned fd = first_; fd < end_; ++fd) {
    // A block that another thread made meanwhile would be counted down without having been counted up.
    const Descriptor found = find(static_cast<int>(fd));
    if (found.slot == nullptr) {
      end_ = fd;
      return;
    }
    ++found.slot->closes_under_way;
    // Another process may go on using the open file.
    if (found.facts().readahead_off) found.set_readahead(true);
    reset_level(*found.slot);
  }
}

[[gnu::hot]] CloseGuard::~CloseGuard() {
  for_each_slot(first_, end_, [](const Descriptor& found) {
    forget(*found.slot);
    --found.slot->closes_under_way;
  });
}

[[gnu::hot]] int forget_reused(int fd) {
  if (const Descriptor found = find(fd, /*make=*/false); found.slot != nullptr) forget(*found.slot);
  return fd;
}

int adopt_duplicate(int fd) {
  if (const Descriptor found = find(forget_reused(fd)); found.slot != nullptr) {
    found.mark_used();
    found.facts().opened_in_sight = true;
  }
  return fd;
}

void share(int fd) {
  const Descriptor found = find(fd, /*make=*/false);
  if (found.slot == nullptr) return;
  found.set_readahead(true);
  found.facts().sole_owner = false;
}

void share_all() {
  for_each_slot(0, slots_end, [](const Descriptor& found) { share(found.fd); });
}

void on_advice(int fd, int advice) {
  if (advice == POSIX_FADV_WILLNEED || advice == POSIX_FADV_DONTNEED) return;
  const Descriptor found = find(fd, /*make=*/false);
  if (found.slot == nullptr) return;
  found.set_readahead(true);
  found.facts().advised = advice != POSIX_FADV_NORMAL;
}

}  // namespace descriptors
}  // namespace pagecast::shim
