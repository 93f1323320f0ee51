#pragma once

#include <sys/types.h>

#include <functional>
#include <map>

#include "base/quota.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

class Session;

/// Keeps the shim's sessions, which belong to a process and not to a socket. Each ends with its process, or
/// after lying idle for two seconds. That also covers an exec, and gives up the leases of a program that has
/// stopped reading. It is not thread-safe.
class Attachments {
 public:
  /// `end` is called once for each session that is over, and must dispose of it.
  explicit Attachments(std::function<void(Session&)> end);

  /// Takes charge of the session, and ends the process's earlier one. If the user has too many, it ends this
  /// one and throws std::system_error.
  void add(pid_t process, uid_t user, uint32_t serial, Session& session);
  /// Returns the process's session if that began with this serial, and otherwise null.
  Session* find(pid_t process, uint32_t serial) const;
  /// Ends the process's session, if it has one.
  void end(pid_t process);

  /// Returns a descriptor that is readable when `end_exited` has work.
  int descriptor() const { return exits_.get(); }
  /// Ends the sessions of the processes that have exited.
  void end_exited();
  /// Ends the sessions that have lain idle.
  void end_idle();

 private:
  struct Entry {
    Session* session = nullptr;
    uint32_t serial = 0;
    UniqueFd process;
    Quota::Token quota_token;
  };

  std::function<void(Session&)> end_;
  UniqueFd exits_;
  Quota by_user_;
  std::map<pid_t, Entry> entries_;
};

}  // namespace pagecast
