#include "scout/mounts.hpp"

#include <sys/sysmacros.h>

#include <sstream>

#include "advisor/first_pass/tree.hpp"
#include "base/process.hpp"

namespace pagecast::scout {

Mounts::Mounts(pid_t process) {
  std::istringstream lines(read_process_file(process, "mountinfo"));
  for (std::string line; std::getline(lines, line);) {
    // As in "36 35 98:0 /root/of/it /place ...".
    std::string skipped;
    std::string place;
    unsigned major_number = 0;
    unsigned minor_number = 0;
    char colon = 0;
    std::istringstream(line) >> skipped >> skipped >> major_number >> colon >> minor_number >> skipped >>
        place;
    devices_[place == "/" ? "" : place] = makedev(major_number, minor_number);
  }
}

dev_t Mounts::device_of(std::string_view path) const {
  for (;; path = advisor::parent_of(path)) {
    if (const auto mount = devices_.find(path); mount != devices_.end()) return mount->second;
    if (path.empty()) return 0;
  }
}

}  // namespace pagecast::scout
