#include "tools/run/shared_state.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "base/domain.hpp"
#include "base/process.hpp"
#include "base/shared_memory.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "protocol/control.hpp"

namespace pagecast {
namespace {

/// Returns the folder without its links.
std::string checked_parent(const std::string& folder) {
  std::error_code error;
  const std::filesystem::path real = std::filesystem::canonical(folder, error);
  if (error) throw_errno("cannot use " + folder, error.value());
  if (!is_safe_from_other_users(real, /*trusts_sticky=*/true))
    throw Error("another user can change " + folder);
  return real;
}

Mapping make_state_file(const std::string& path) {
  // The kernel would answer with a signal, which is the program's to get.
  if (rlimit limit{}; getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < sizeof(protocol::ReadFeed))
    throw Error("the limit on the size of files is too low");
  const UniqueFd file = open_file(path, O_RDWR | O_CREAT | O_EXCL, 0600);
  fchmod(file.get(), 0644);
  // A store into a hole of a full disk would kill the program.
  write_all(file.get(), std::string(sizeof(protocol::RunState), '\0'), path);
  return {file.get(), Mapping::Mode::read_write};
}

bool is_descendant(pid_t process) {
  while (process > 1 && process != getpid()) {
    const auto parent = process_status(process, "PPid");
    process = parent.empty() ? 0 : static_cast<pid_t>(parent[0]);
  }
  return process == getpid();
}

}  // namespace

SharedState::Sealed::Sealed(const char* name, size_t size)
    : fd(make_shared_memory(name, size)), mapping(fd.get(), Mapping::Mode::read_write) {}

SharedState::SharedState(const std::string& parent, bool with_feed)
    : folder_(checked_parent(parent)), path_(folder_ / "state"), own_(make_state_file(path_)) {
  const std::string socket = path_ + protocol::kHandoutSuffix;
  if (sockaddr_un address{}; !make_socket_address(socket, address))
    throw Error("the path of " + parent + " is too long");
  if (geteuid() == 0) {
    chmod(folder().c_str(), 0711);
    others_.emplace("pagecast-run", sizeof(protocol::RunState));
  }
  if (with_feed) feed_.emplace("pagecast-feed", sizeof(protocol::ReadFeed));
  own().has_feed = with_feed;
  if (others_ || feed_) listener_.emplace(socket, UniqueFd());
}

void SharedState::publish() const {
  if (!others_) return;
  const protocol::RunState& from = own();
  auto& to = others_->mapping.as<protocol::RunState>();
  to.is_private = from.is_private.load();
  to.wants_counts = from.wants_counts.load();
  to.requests_cache = from.requests_cache.load();
  to.writes_matter = from.writes_matter.load();
  to.seccomp_filters = from.seccomp_filters.load();
  // They are not told when a process of root's has a file leased.
  to.holds_files = from.holds_files || from.daemon == protocol::RunState::Daemon::ready;
  to.daemon = from.daemon.load();
}

void SharedState::hand_out() const {
  const UniqueFd socket(accept4(descriptor(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  const auto peer = peer_credentials(socket.get());
  if (!peer || (peer->uid != geteuid() && !is_descendant(peer->pid))) return;
  std::vector<int> memories;
  if (feed_) memories.push_back(feed_->fd.get());
  if (others_) memories.push_back(others_->fd.get());
  send_message(socket.get(), protocol::Reply(), memories);
}

}  // namespace pagecast
