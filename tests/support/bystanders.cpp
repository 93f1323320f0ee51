#include "support/bystanders.hpp"

#include <fcntl.h>
#include <sys/eventfd.h>

#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"

namespace pagecast::test {
namespace {

constexpr const char* kFuseServer = PAGECAST_BUILD_DIR "/counting_fuse";

}  // namespace

Bystander::Bystander(const std::function<void()>& prepare) {
  const UniqueFd ready(checked(eventfd(0, EFD_CLOEXEC), "eventfd"));
  process_.emplace([&] {
    prepare();
    eventfd_write(ready.get(), 1);
    return pause();
  });
  EXPECT_TRUE(wait_readable(ready.get(), 30 * kSecond)) << "the bystander failed";
}

void take_write_lease(const std::string& path) {
  checked(fcntl(open_file(path, O_RDONLY).release(), F_SETLEASE, F_WRLCK), "F_SETLEASE");
}

bool has_whole_lease(pid_t process) {
  return read_text("/proc/locks").value_or("").find("ACTIVE    WRITE " + std::to_string(process) + ' ') !=
         std::string::npos;
}

std::string CountingFuse::obstacle() {
  if (access(kFuseServer, X_OK) != 0) return "libfuse3 was not there to build with";
  return geteuid() == 0 && UniqueFd(open("/dev/fuse", O_RDWR)) ? "" : "FUSE cannot be mounted";
}

CountingFuse::CountingFuse(std::string folder, const std::string& caching) : folder_(std::move(folder)) {
  std::filesystem::create_directory(folder_);
  EXPECT_TRUE(isolate_mounts());
  server_.emplace([&]() -> int { execute({kFuseServer, caching, folder_}); });
  EXPECT_TRUE(eventually([&] { return std::filesystem::exists(*this / "served"); }));
}

}  // namespace pagecast::test
