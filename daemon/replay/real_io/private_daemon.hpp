#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/process.hpp"

namespace pagecast {

/// A `pagecast serve` that lasts as long as this object.
class PrivateDaemon {
 public:
  /// Returns once it accepts clients, and throws if it ends first. `prepare` runs in the child.
  PrivateDaemon(const std::string& program, std::string socket, const std::vector<std::string>& flags,
                const std::function<void()>& prepare = {});

  /// Makes it the daemon that this process's next connection goes to. Not while other threads run.
  void select() const;

  const std::string& socket() const { return socket_; }
  ChildProcess& process() { return process_; }

 private:
  std::string socket_;
  ChildProcess process_;
};

}  // namespace pagecast
