#include "cache/session/attachments.hpp"

#include <sys/epoll.h>

#include "base/process.hpp"
#include "cache/session/session.hpp"
#include "common/error.hpp"

namespace pagecast {

Attachments::Attachments(std::function<void(Session&)> end)
    : end_(std::move(end)), exits_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")) {}

void Attachments::add(pid_t process, uid_t user, uint32_t serial, Session& session) {
  constexpr uint64_t kEachUser = 1024;
  end(process);
  // All processes outside the daemon's namespace have the number 0, and could not be told apart.
  Quota::Token quota_token =
      process == 0 ? nullptr : by_user_.take(user, std::min(kEachUser, descriptor_limit() / 4));
  if (!quota_token) {
    end_(session);
    throw_errno("user " + std::to_string(user) + " can attach no more processes", EDQUOT);
  }
  // Where this is refused, the session ends when it has lain idle.
  UniqueFd watched = open_process(process);
  epoll_event exit{.events = EPOLLIN, .data = {.fd = process}};
  epoll_ctl(exits_.get(), EPOLL_CTL_ADD, watched.get(), &exit);
  entries_.emplace(process, Entry{&session, serial, std::move(watched), std::move(quota_token)});
}

Session* Attachments::find(pid_t process, uint32_t serial) const {
  const auto found = entries_.find(process);
  return found != entries_.end() && found->second.serial == serial ? found->second.session : nullptr;
}

void Attachments::end(pid_t process) {
  if (const auto entry = entries_.extract(process)) end_(*entry.mapped().session);
}

void Attachments::end_exited() {
  for (epoll_event exit{}; epoll_wait(exits_.get(), &exit, 1, 0) == 1 && entries_.contains(exit.data.fd);)
    end(exit.data.fd);
}

void Attachments::end_idle() {
  constexpr Nanos kIdleAfter = 2 * kSecond;
  for (auto next = entries_.begin(); next != entries_.end();) {
    const auto& [process, entry] = *next++;
    if (coarse_now() - entry.session->last_active() > kIdleAfter) end(process);
  }
}

}  // namespace pagecast
