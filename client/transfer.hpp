#pragma once

#include <algorithm>
#include <cstring>
#include <span>

#include "mapped_session.hpp"

namespace pagecast::client {

/// One read, as the caller made it.
struct Read {
  File* file = nullptr;
  std::span<const iovec> buffers;
  uint64_t offset = 0;
  uint64_t length = 0;  ///< of all the buffers
  uint64_t next_use = 0;
  uint8_t flags = 0;  ///< protocol::AccessEvent::Flag
};

/// Adds the sizes of the buffers to the read's length, which must start at 0. Returns false for anything
/// unusual, which is left to the kernel so that the error is its own.
inline bool measure(Read& read) {
  // Linux transfers no more than this in one call.
  constexpr uint64_t kLongestRead = 0x7ffff000;
  for (const iovec& buffer : read.buffers) {
    if (buffer.iov_len > kLongestRead || (buffer.iov_base == nullptr && buffer.iov_len > 0)) return false;
    read.length += buffer.iov_len;
  }
  return read.length <= kLongestRead && read.offset <= kMaxOffset - read.length;
}

/// Copies one read's bytes out of the pool. It takes no lock and pins nothing: each page is checked
/// again after its copy, and so is the file after the last.
class Transfer {
 public:
  /// Records the file's state and size. The read and the session must outlive the transfer. Requires a
  /// binding with a handle.
  Transfer(const Read& read, const MappedSession& connection, Binding binding)
      : read_(&read), connection_(&connection), binding_(binding) {
    const protocol::FileSlot& slot = connection.pool().file(binding.file());
    // Acquire: the size, and the removal of older pages, come before a state that says `none`.
    state_ = slot.state.load(std::memory_order_acquire);
    const uint64_t size = slot.size.load(std::memory_order_relaxed);
    length_ = std::min(read.length, size - std::min(size, read.offset));
  }

  /// Returns why the pool did not serve the file when the transfer began. Nothing may be copied unless that
  /// is `none`.
  protocol::Reason refusal() const { return protocol::FileSlot::reason_of(state_); }
  /// Returns the read's length, cut at the end of the file.
  uint64_t length() const { return length_; }
  PageRun pages() const { return pages_touched(read_->offset, length_, connection_->pool().page_shift()); }
  /// Returns how many of the pages copied so far were prefetched, and not yet known by the daemon to be used.
  uint64_t prefetched_pages() const { return prefetched_pages_; }

  /// Makes an access event for some of the read's pages, with the read's hints.
  protocol::AccessEvent event(protocol::AccessEvent::Kind kind, PageRun pages) const {
    return {.kind = kind,
            .flags = read_->flags,
            .handle = static_cast<protocol::Handle>(binding_.handle),
            .first = pages.first,
            .count = pages.count,
            .next_use = read_->next_use};
  }

  /// Copies the pages in order up to the first that is not there, and returns the rest.
  PageRun copy(PageRun pages) {
    constexpr uint64_t kGroup = protocol::PoolView::kColumns;
    if (pages.count == 1) return copy_page(pages.first) ? PageRun{pages.end(), 0} : pages;
    for (uint64_t done = 0; pages.count > 0; ++done, ++pages.first, --pages.count) {
      if (done % kGroup == 0)
        connection_->pool().preload({page_id(binding_.file(), pages.first), std::min(pages.count, kGroup)});
      if (!copy_page(pages.first)) break;
    }
    return pages;
  }

  /// Copies pages for which the daemon has just answered a demand. Returns `none` if it got them all, and
  /// otherwise why not.
  protocol::Reason copy_awaited(PageRun pages) {
    // A look-up can miss while the daemon moves entries of the table.
    for (int attempt = 0; attempt < 3 && pages.count > 0; ++attempt) pages = copy(pages);
    if (pages.count == 0) return protocol::Reason::none;
    return verdict() == protocol::Reason::none ? protocol::Reason::no_memory : verdict();
  }

  /// Tells the daemon of pages that were all there, or leaves them out of its sample. The caller must have
  /// sole use of the lane.
  void post_hit(MappedSession& session, uint32_t lane, PageRun pages) const {
    // Relaxed: a stale value only changes which hits are reported.
    const bool in_sequence = session.channel().following_sequence.load(std::memory_order_relaxed) != 0;
    const bool urgent = in_sequence || prefetched_pages_ > 0 || read_->flags != 0 || read_->next_use != 0;
    if (!urgent && !session.has_room_for_sample(lane)) return session.skip_sample(lane);
    protocol::AccessEvent hit = event(protocol::AccessEvent::Kind::hit, pages);
    if (urgent) hit.flags |= protocol::AccessEvent::urgent;
    session.post(lane, hit, urgent ? MappedSession::Urgency::soon : MappedSession::Urgency::sample);
  }

  /// Returns `none` if the copied bytes are those that the file had, and otherwise why they must be thrown
  /// away. Call it after the last copy.
  protocol::Reason verdict() const {
    // Acquire: everything below is read after the copies.
    std::atomic_thread_fence(std::memory_order_acquire);
    // The stamp comes before the state: a daemon that was stalled renews it only after it has
    // withdrawn the files whose leases it lost.
    const bool fresh = connection_->fresh();
    const bool same =
        connection_->pool().file(binding_.file()).state.load(std::memory_order_relaxed) == state_;
    if (!connection_->alive()) return protocol::Reason::no_daemon;
    if (!fresh) return protocol::Reason::daemon_stalled;
    return same ? protocol::Reason::none : protocol::Reason::changed;
  }

 private:
  bool copy_page(uint64_t index) {
    const protocol::PoolView& pool = connection_->pool();
    const PageId page = page_id(binding_.file(), index);
    const FrameId frame = pool.find_to_copy(page);
    if (frame == kNoFrame) return false;
    const protocol::FrameHeader& header = pool.frame(frame);
    // Acquire: pairs with the daemon's publishing of the frame.
    const uint32_t version = header.version.load(std::memory_order_acquire);
    if (version % 2 == 0 || header.page.load(std::memory_order_relaxed) != page) return false;
    prefetched_pages_ += header.unused.load(std::memory_order_relaxed);

    const uint64_t page_start = index << pool.page_shift();
    const uint64_t from = std::max(page_start, read_->offset);
    const uint64_t to = std::min((index + 1) << pool.page_shift(), read_->offset + length_);
    deliver(from - read_->offset, pool.data(frame) + (from - page_start), to - from);

    // Acquire: if the copy saw any newer content, this sees the newer version.
    std::atomic_thread_fence(std::memory_order_acquire);
    return header.version.load(std::memory_order_relaxed) == version;
  }

  void deliver(uint64_t position, const std::byte* bytes, uint64_t count) {
    if (read_->buffers.size() == 1) {
      std::memcpy(static_cast<std::byte*>(read_->buffers[0].iov_base) + position, bytes, count);
      return;
    }
    if (position < buffer_start_) buffer_ = buffer_start_ = 0;
    while (count > 0) {
      const iovec& buffer = read_->buffers[buffer_];
      const uint64_t skip = position - buffer_start_;
      if (skip >= buffer.iov_len) {
        buffer_start_ += buffer.iov_len;
        ++buffer_;
        continue;
      }
      const uint64_t part = std::min(count, buffer.iov_len - skip);
      std::memcpy(static_cast<std::byte*>(buffer.iov_base) + skip, bytes, part);
      position += part;
      bytes += part;
      count -= part;
    }
  }

  const Read* read_;
  const MappedSession* connection_;
  Binding binding_;
  uint64_t state_;
  uint64_t length_;
  size_t buffer_ = 0;  // the buffer that was last written, and where in the read it starts
  uint64_t buffer_start_ = 0;
  uint64_t prefetched_pages_ = 0;
};

}  // namespace pagecast::client
