#pragma once

#include <sys/types.h>

#include <functional>
#include <map>

#include "base/quota.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

class Session;

/// The sessions that belong to a process and not to a socket, which are the shim's. One ends with its
/// process, or when it has lain idle. That also covers an exec, and gives up the leases of a program that has
/// stopped reading.
class Attachments {
 public:
  /// `end` is called for each session that is over.
  explicit Attachments(std::function<void(Session&)> end);

  /// Takes charge of the session, and ends the process's earlier one. If the user has too many, it ends this
  /// one and throws std::system_error.
  void add(pid_t process, uid_t user, uint32_t serial, Session& session);
  /// Null unless the process has a session that began with this serial.
  Session* find(pid_t process, uint32_t serial) const;
  void end(pid_t process);

  /// Readable when a process has ended.
  int descriptor() const { return exits_.get(); }
  void end_exited();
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
