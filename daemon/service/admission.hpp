#pragma once

#include <array>
#include <optional>

#include "base/quota.hpp"
#include "common/clock.hpp"

namespace pagecast {

/// Keeps any one process or user from taking all the connections.
class Admission {
 public:
  /// Held for as long as the connection.
  using Permit = std::array<Quota::Token, 2>;

  /// Nothing if the socket's peer has its share already.
  std::optional<Permit> admit(int socket);

 private:
  Quota by_process_;
  Quota by_user_;
  Nanos next_warning_at_ = 0;
};

}  // namespace pagecast
