#include "service/state_store.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "common/error.hpp"

namespace pagecast {
SavedState StateStore::load() const try {
  struct stat status {};
  if (!enabled() || (lstat(path().c_str(), &status) != 0 && errno == ENOENT)) return {};
  // It says whose pool gets which file.
  if (!S_ISREG(status.st_mode) || (status.st_uid != geteuid() && status.st_uid != 0) ||
      (status.st_mode & 022) != 0)
    throw Error(path() + " is not a file that only this user can write");
  return SavedState::read(path());
} catch (const std::runtime_error& error) {
  spdlog::warn("starting cold: {}", error.what());
  return {};
}

void StateStore::save(SavedState state) {
  if (!enabled()) return;
  saving_ = {};
  saving_ =
      std::async(std::launch::async, [folder = folder_, path = path(), state = std::move(state)]() mutable {
        try {
          if (mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST) throw_errno("cannot make " + folder);
          state.tidy();
          replace_privately(path, state.encode(), /*syncs=*/true);
        } catch (const std::exception& error) {
          spdlog::warn("the state was not saved: {}", error.what());
        }
      });
}

bool StateStore::busy() const {
  return saving_.valid() && saving_.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
}

}  // namespace pagecast
