#pragma once

#include "mapped_session.hpp"
#include "shim/control.hpp"

namespace pagecast::shim {

/// The process's session with a daemon. It is shared memory alone: the daemon ends it when the process ends,
/// or has left it unused for a while. A forked child does not inherit it.
class Session final : public client::MappedSession {
 public:
  /// The session's part of the state of the two levels. It starts as zero bytes.
  struct Tables {
    std::array<client::ClientSideReads, protocol::kLanes> client_side_reads;
    /// Tags of pages of the program's memory that were found writable.
    std::array<Racy<uint64_t>, 4096> writable_pages;
    /// Tags of the pages that advice has fetched, and that have yet to be read.
    std::array<Racy<uint32_t>, 8192> fetched_pages;
    /// By a file's steering id: a descriptor that it was read through.
    std::array<Racy<int>, 1024> steered_descriptors;
  };

  Tables& tables() { return *static_cast<Tables*>(regions_.back().address); }

 private:
  friend class ControlLock;

  struct Region {
    void* address = nullptr;
    size_t bytes = 0;
  };

  explicit Session(uint32_t id) : MappedSession(id) {}
  /// Null, with the reason in `failure`, unless a daemon answers in time.
  static Session* attach(uint32_t id, Nanos timeout, protocol::Reason& failure);
  bool map(std::span<const OwnFd> memories);
  void unmap();
  bool ring_doorbell() override;

  std::array<Region, 4> regions_;  // the heartbeat page, the pool, the channel and the tables
};

/// Keeps the current session mapped, and gives the thread sole use of one of its lanes. Requires an Entry. It
/// is false if there is no live session, or no lane is free.
class SessionUse {
 public:
  SessionUse();
  SessionUse(const SessionUse&) = delete;
  SessionUse& operator=(const SessionUse&) = delete;
  ~SessionUse() { release_abandoned(); }

  explicit operator bool() const { return session_ != nullptr; }
  Session* operator->() const { return session_; }
  Session& operator*() const { return *session_; }
  uint32_t lane() const { return lane_; }

  /// Frees the lane that this thread holds, if any.
  static void release_abandoned();

 private:
  Session* session_ = nullptr;
  uint32_t lane_ = 0;
};

/// Sole use of the session's control side. Signals are blocked meanwhile, so a handler may take it too. In a
/// child of vfork, or one that ran no fork handlers, there is never a session.
class ControlLock {
 public:
  ControlLock();
  ControlLock(const ControlLock&) = delete;
  ControlLock& operator=(const ControlLock&) = delete;
  ~ControlLock();

  /// The live session, or null.
  Session* session() const;
  /// Makes a session if there is none, but spaces attempts out after a failure. Returns why there is none.
  protocol::Reason attach();
  /// Ends the session, and with it all leases that were held for this process.
  void detach();
  /// Sends a request with the program's descriptor `fd`, unless that is -1. A request that fails returns
  /// nothing and ends the session, since the daemon might carry it out later. Requires that `session` has not
  /// returned null.
  std::optional<protocol::Reply> call(protocol::Request request, int fd = -1);

 private:
  static void retire();

  BlockedSignals blocked_;
  bool locked_ = false;
};

/// Whether there is a session, which may have ended. It makes no system call.
bool has_session();

/// Returns `none` once there is a live session, and otherwise why there is none. Requires an Entry, and that
/// the thread is not using the session.
protocol::Reason ensure_session();

}  // namespace pagecast::shim
