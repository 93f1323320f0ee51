#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>

namespace pagecast::protocol {

/// A queue in shared memory, from one producer to one consumer that uses a RingReader, or to several that use
/// `take_shared`. It starts as zero bytes.
template <typename Item, uint64_t Size>
struct Ring {
  static constexpr uint64_t kSize = Size;

  alignas(64) std::atomic<uint64_t> head;
  alignas(64) std::atomic<uint64_t> tail;
  alignas(64) std::array<Item, Size> items;

  /// Returns how many items the consumer has yet to give back. It is for the producer.
  uint64_t backlog() const {
    // Acquire: the consumer has finished with the items that it gave back.
    return tail.load(std::memory_order_relaxed) - head.load(std::memory_order_acquire);
  }

  /// Appends an item. The producer must first have seen that backlog() < kSize. That is not asserted, because
  /// the other process can write `head` at any time.
  void push(const Item& item) {
    // Relaxed: only the producer writes it.
    const uint64_t position = tail.load(std::memory_order_relaxed);
    items[position % Size] = item;
    // Release: the item is written before it is announced.
    tail.store(position + 1, std::memory_order_release);
  }

  /// Takes items into `room`, and returns the part that it has filled. That is empty if another consumer got
  /// there first. It is only for consumers that trust the producer.
  std::span<Item> take_shared(std::span<Item> room) {
    uint64_t position = head.load(std::memory_order_relaxed);
    // Acquire: pairs with push.
    const uint64_t count = std::min<uint64_t>(tail.load(std::memory_order_acquire) - position, room.size());
    for (uint64_t i = 0; i < count; ++i) room[i] = items[(position + i) % Size];
    // Release: pairs with backlog. If another consumer was first, the copies are thrown away.
    return room.first(
        head.compare_exchange_strong(position, position + count, std::memory_order_release) ? count : 0);
  }
};

/// The consumer's end. It keeps its own position and copies items out, so that nothing the
/// producer writes can take it out of bounds or change an item after it has been checked.
class RingReader {
 public:
  /// Returns how many items have been taken so far.
  uint64_t position() const { return position_; }

  /// Returns how many items may be taken now, which is never more than the ring's size.
  template <typename Item, uint64_t Size>
  uint64_t available(const Ring<Item, Size>& ring) const {
    // Acquire: pairs with push.
    return std::min(ring.tail.load(std::memory_order_acquire) - position_, Size);
  }

  /// Returns a copy of the next item. Call it at most as often as `available` said.
  template <typename Item, uint64_t Size>
  Item take(const Ring<Item, Size>& ring) {
    const Item item = ring.items[position_++ % Size];
    // Forbids the compiler to read the shared item again in place of the copy.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return item;
  }

  /// Lets the producer reuse what has been taken.
  template <typename Item, uint64_t Size>
  void give_back(Ring<Item, Size>& ring) const {
    // Release: pairs with backlog.
    ring.head.store(position_, std::memory_order_release);
  }

 private:
  uint64_t position_ = 0;
};

}  // namespace pagecast::protocol
