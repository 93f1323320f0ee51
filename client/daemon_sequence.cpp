#include "daemon_sequence.hpp"

#include <algorithm>

namespace pagecast::client {

void DaemonSequence::feed() {
  if (const auto connection = link_.share()) {
    catch_up(*connection);
    feed(*connection);
  }
}

void DaemonSequence::on_read(const ObservedRead& read) {
  const auto connection = link_.share();
  if (!connection) return;
  catch_up(*connection);
  // Relaxed: a stale count only delays the search.
  if (const auto place =
          backlog_.relocate(read, connection->channel().sequence_strays.load(std::memory_order_relaxed))) {
    link_.withdraw(protocol::Request::Kind::cancel, nullptr);
    skip(*place);
  }
  feed(*connection);
}

void DaemonSequence::catch_up(const Connection& connection) {
  const auto& ring = connection.channel().sequence;
  if (connection.id() != connection_) {
    connection_ = connection.id();
    ring_position_ = ring.tail;
    fed_ = 0;
  }
  const uint64_t head = ring.head;
  const size_t taken = std::min<uint64_t>(head - std::min(head, ring_position_), fed_);
  backlog_.pop(taken);
  ring_position_ += taken;
  fed_ -= taken;
}

void DaemonSequence::feed(Connection& connection) {
  // Topping up in batches keeps the two sides off each other's cache lines.
  constexpr size_t kBatch = 1024;
  auto& ring = connection.channel().sequence;
  const size_t room = ring.items.size() - ring.backlog();
  const size_t count = std::min(room, backlog_.size() - fed_);
  if (count == 0 || (count == room && room < kBatch)) return;
  const File* routed = nullptr;
  Route route;
  for (const size_t end = fed_ + count; fed_ < end; ++fed_) {
    const Backlog::Entry& entry = backlog_[fed_];
    File* file = backlog_.file_of(entry);
    if (file != nullptr && file != routed) route = link_.route(*file);
    routed = file;
    const bool named = file != nullptr && route.connection.get() == &connection;
    const PageRun pages = pages_touched(entry.offset, entry.length, connection.pool().page_shift());
    ring.push({pages.first, pages.count,
               named ? static_cast<protocol::Handle>(route.binding.handle) : protocol::kNoHandle});
  }
  connection.wake(protocol::IdleState::timed_wait);
}

void DaemonSequence::skip(size_t count) {
  backlog_.pop(count);
  ring_position_ += std::exchange(fed_, 0);
}

void DaemonSequence::forget(const File& file) {
  backlog_.forget(file);
  if (!backlog_.has_files()) clear();
}

void DaemonSequence::clear() {
  skip(0);
  backlog_.clear();
}

}  // namespace pagecast::client
