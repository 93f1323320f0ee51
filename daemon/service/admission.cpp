#include "service/admission.hpp"

#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <algorithm>

#include "base/process.hpp"

namespace pagecast {

std::optional<Admission::Pass> Admission::admit(int socket) {
  // The library needs one. The rest are for `status`, and for those whose end has yet to be noticed.
  constexpr uint64_t kEachProcess = 16;
  constexpr uint64_t kEachUser = 1024;
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return {};
  // All processes outside the daemon's namespace have the number 0.
  Pass pass = {by_process_.take(peer.pid, peer.pid == 0 ? UINT64_MAX : kEachProcess),
               by_user_.take(peer.uid, std::min(kEachUser, descriptor_limit() / 4))};
  if (pass[0] && pass[1]) return pass;
  if (now() >= quiet_until_) {
    spdlog::warn("turning away process {} of user {}: the {} has too many connections", peer.pid, peer.uid,
                 pass[0] ? "user" : "process");
    quiet_until_ = now() + 60 * kSecond;
  }
  return {};
}

}  // namespace pagecast
