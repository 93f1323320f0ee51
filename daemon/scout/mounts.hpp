#pragma once

#include <sys/types.h>

#include <map>
#include <string>

namespace pagecast::scout {

/// Tells from its text alone which device a path of one process is probably on.
class Mounts {
 public:
  explicit Mounts(pid_t process);

  dev_t device_of(std::string_view path) const;

 private:
  std::map<std::string, dev_t, std::less<>> devices_;  // by where they are mounted
};

}  // namespace pagecast::scout
