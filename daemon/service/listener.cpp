#include "service/listener.hpp"

#include <sys/stat.h>

#include <cassert>
#include <filesystem>

#include "common/error.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {
namespace {

void make_directory_for(const std::string& path, bool for_everyone) {
  const std::string directory = std::filesystem::path(path).parent_path();
  if (directory.empty()) return;
  const mode_t mode = for_everyone ? 0755 : 0700;
  if (mkdir(directory.c_str(), mode) == 0) {
    chmod(directory.c_str(), mode);
  } else if (errno != EEXIST) {
    throw_errno("cannot make the socket's directory " + directory);
  }
  struct stat status {};
  if (path == protocol::user_socket() && lstat(directory.c_str(), &status) == 0 &&
      status.st_uid != geteuid()) {
    throw Error(directory + " belongs to another user (choose another place with --socket)");
  }
}

void remove_dead_socket(const std::string& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode))
    throw Error(path + " exists and is not a socket (choose another with --socket)");
  if (connect_to(path) || errno == EAGAIN) throw Error("a daemon is already serving at " + path);
  if (errno != ECONNREFUSED || unlink(path.c_str()) != 0) throw_errno("cannot take over the socket " + path);
}

}  // namespace

std::string default_socket_path() {
  std::string chosen = protocol::environment(protocol::kSocketVariable);
  if (!chosen.empty()) return chosen;
  return geteuid() == 0 ? protocol::kSystemSocket : protocol::user_socket();
}

void check_socket_path(const std::string& path) {
  sockaddr_un address{};
  if (path.empty() || !make_socket_address(path, address)) {
    throw UsageError("the socket's path must have 1 to " + std::to_string(sizeof address.sun_path - 1) +
                     " bytes: \"" + path + '"');
  }
}

Listener::Listener(std::string path, UniqueFd inherited)
    : path_(std::move(path)), socket_(std::move(inherited)), owns_path_(!socket_) {
  sockaddr_un address{};
  if (socket_) {
    socklen_t size = sizeof address - 1;
    getsockname(socket_.get(), reinterpret_cast<sockaddr*>(&address), &size);
    path_ = address.sun_path;
    return;
  }
  [[maybe_unused]] const bool fits = make_socket_address(path_, address);
  assert(fits && !path_.empty());
  // Root serves everyone: a client's own descriptors decide what it may read.
  const bool for_everyone = geteuid() == 0;
  make_directory_for(path_, for_everyone);
  remove_dead_socket(path_);
  socket_.reset(checked(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "socket"));
  const mode_t old_mask = umask(for_everyone ? 0111 : 0177);
  const int bound = bind(socket_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address);
  umask(old_mask);
  if (bound != 0 || listen(socket_.get(), SOMAXCONN) != 0) throw_errno("cannot listen at " + path_);
}

Listener::~Listener() {
  if (owns_path_) unlink(path_.c_str());
}

}  // namespace pagecast
