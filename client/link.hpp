#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <mutex>

#include "connection.hpp"
#include "file.hpp"
#include "lanes.hpp"

namespace pagecast::client {

/// A file's way to the daemon, or the reason why it has none.
struct Route {
  std::shared_ptr<Connection> connection;  ///< may be set even with a refusal
  Binding binding;
  protocol::Reason refusal = protocol::Reason::none;

  /// Returns whether the pool serves the file at this moment.
  bool cached() const;
};

/// Keeps the process connected as daemons come and go. It is thread-safe.
class Link {
 public:
  /// Returns the connection, or null, without a lock. It stays valid only while `lane` is held.
  Connection* current(const Lanes::Held& /*lane*/) const { return current_; }
  /// Returns the connection, or null, without trying to make one.
  std::shared_ptr<Connection> share();

  /// Connects, and opens the file in the daemon, if that has not been done. After a failure, further
  /// attempts are spaced out, unless `eager` and they cost no wait.
  Route route(File& file, bool eager = false);
  /// Asks the daemon, at most a few times a second, to lease a file that it could not before.
  void retry(File& file, const Route& route);
  /// Sends a `close` or `cancel` request for the file, or for all files if it is null, and waits for the
  /// reply.
  void withdraw(protocol::Request::Kind kind, const File* file);

  /// Tells the daemon of a write, if it has relaxed rules. Returns once the daemon has dropped the old bytes,
  /// or has been silent for so long that clients no longer trust it.
  void announce_write(int fd, uint64_t offset, uint64_t length);

  /// Counts a read that went to the kernel. Without a live daemon, the count is kept for the next one.
  void count_kernel_read(const Route& route, protocol::Reason reason);

  Lanes& lanes() { return lanes_; }
  /// Held across fork.
  std::mutex& mutex() { return mutex_; }
  void reset_in_child();

 private:
  /// Returns the connection, or null. It first replaces a dead or missing one, unless that was tried lately.
  std::shared_ptr<Connection> connect_if_due();
  void connect();
  void retire();
  Binding bind(File& file);

  Lanes lanes_;
  std::atomic<Connection*> current_ = nullptr;
  std::atomic<Nanos> connect_at_ = 0;
  std::atomic<protocol::Reason> failure_ = protocol::Reason::no_daemon;
  std::array<protocol::Counter, protocol::kReasonSlots> unreported_{};

  std::mutex mutex_;  // guards the rest, and calls on the connection
  std::shared_ptr<Connection> owner_;
  uint32_t last_id_ = 0;
  Nanos backoff_ = 0;
};

}  // namespace pagecast::client
