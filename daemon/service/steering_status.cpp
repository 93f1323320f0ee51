#include "service/steering_status.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "common/error.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {
namespace {

std::string steering_folder() {
  const std::string chosen = protocol::environment("PAGECAST_STEER_DIR");
  return chosen.empty() ? "/run/pagecast-steer" : chosen;
}

}  // namespace

SteeringStatusFile::SteeringStatusFile() : path_(steering_folder() + "/status.json") {
  mkdir(steering_folder().c_str(), 0755);
  // No other user can open it, and so none can keep the service from starting.
  lock_ = open_file(steering_folder() + "/lock", O_RDWR | O_CREAT | O_NOFOLLOW, 0600);
  if (lockf(lock_.get(), F_TLOCK, 0) != 0)
    throw Error("another `pagecast steer` is using " + steering_folder() +
                " (add the target to its settings, or use `pagecast attach --steer`)");
}

SteeringStatusFile::~SteeringStatusFile() { unlink(path_.c_str()); }

void SteeringStatusFile::write(const std::string& json) try {
  const std::string fresh = path_ + ".new";
  const UniqueFd file = open_file(fresh, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
  fchmod(file.get(), 0644);
  write_all(file.get(), json, fresh);
  if (rename(fresh.c_str(), path_.c_str()) != 0) throw_errno("cannot replace " + path_);
} catch (const std::system_error& error) {
  if (!std::exchange(has_failed_, true)) spdlog::warn("`status` will not show steering: {}", error.what());
}

std::optional<std::string> read_steering_status() {
  // A service that was killed has left its file behind.
  constexpr Nanos kStaleAfter = 10 * kSecond;
  const std::string path = steering_folder() + "/status.json";
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 ||
      read_clock(CLOCK_REALTIME) - status.st_mtime * kSecond > kStaleAfter)
    return {};
  return read_text(path);
}

}  // namespace pagecast
