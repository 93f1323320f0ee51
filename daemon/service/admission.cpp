#include "service/admission.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "base/domain.hpp"
#include "base/process.hpp"

namespace pagecast {

std::optional<Admission::Permit> Admission::admit(int socket) {
  // The library needs one connection. The rest allow for `status`, and for closes not yet noticed.
  constexpr uint64_t kMostPerProcess = 16;
  constexpr uint64_t kMostPerUser = 1024;
  const auto peer = peer_credentials(socket);
  if (!peer) return {};
  // All processes outside the daemon's namespace have the number 0.
  Permit permit = {by_process_.take(peer->pid, peer->pid == 0 ? UINT64_MAX : kMostPerProcess),
                   by_user_.take(peer->uid, std::min(kMostPerUser, descriptor_limit() / 4))};
  if (permit[0] && permit[1]) return permit;
  if (now() >= next_warning_at_) {
    spdlog::warn("turning away process {} of user {}: the {} has too many connections", peer->pid, peer->uid,
                 permit[0] ? "user" : "process");
    next_warning_at_ = now() + 60 * kSecond;
  }
  return {};
}

}  // namespace pagecast
