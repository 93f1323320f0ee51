#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/process.hpp"

namespace pagecast {

/// A `pagecast serve` that lasts as long as this object.
class PrivateDaemon {
 public:
  /// Runs `program serve` on `socket` with `flags`, and returns once it accepts clients. Throws Error if it
  /// ends first, or takes over 30 seconds. `prepare`, if given, runs in the child before the program does.
  PrivateDaemon(const std::string& program, std::string socket, const std::vector<std::string>& flags,
                const std::function<void()>& prepare = {});

  /// Makes it the daemon that this process's next connection goes to. This sets an environment variable, so
  /// no other thread may be running.
  void select() const;

  const std::string& socket() const { return socket_; }
  ChildProcess& process() { return process_; }

 private:
  std::string socket_;
  ChildProcess process_;
};

}  // namespace pagecast
