#pragma once

#include <array>
#include <optional>

#include "base/quota.hpp"
#include "common/clock.hpp"

namespace pagecast {

/// Limits the control connections of each process and each user, so that none can take all of the daemon's
/// descriptors. It is not thread-safe, and must outlive its permits.
class Admission {
 public:
  /// Counts as one connection of a process and of its user until it is destroyed.
  using Permit = std::array<Quota::Token, 2>;

  /// Returns a permit for a newly accepted socket. Returns nothing if the peer cannot be identified or is at
  /// a limit; the latter is logged at most once a minute.
  std::optional<Permit> admit(int socket);

 private:
  Quota by_process_;
  Quota by_user_;
  Nanos next_warning_at_ = 0;
};

}  // namespace pagecast
