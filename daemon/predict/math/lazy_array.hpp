#pragma once

#include <sys/mman.h>

#include <memory>
#include <new>
#include <type_traits>

#include "common/mapping.hpp"

namespace pagecast {

/// How the items of an array come into use.
enum class Filled { at_random, in_order };

/// A fixed array whose items start as zero bytes, and that takes memory only where it is written.
/// Constructing it throws std::bad_alloc if the memory cannot be mapped.
template <typename Item>
class LazyArray {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  LazyArray() = default;

  explicit LazyArray(size_t size, Filled filled = Filled::at_random) {
    void* memory = mmap(nullptr, size * sizeof(Item), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) throw std::bad_alloc();
    // In a table that is read at random, a miss in the TLB costs more than the work. Any other should not
    // take memory a huge page at a time.
    if (size * sizeof(Item) >= kHugePage)
      madvise(memory, size * sizeof(Item), filled == Filled::at_random ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    items_ = {static_cast<Item*>(memory), Unmap{size}};
  }

  size_t size() const { return items_ ? items_.get_deleter().size : 0; }
  Item& operator[](size_t index) { return items_.get()[index]; }
  const Item& operator[](size_t index) const { return items_.get()[index]; }

 private:
  struct Unmap {
    size_t size;
    void operator()(Item* items) const { munmap(items, size * sizeof(Item)); }
  };

  std::unique_ptr<Item, Unmap> items_;
};

}  // namespace pagecast
