#include "capture/seen_file.hpp"

#include <linux/fs.h>
#include <sys/ioctl.h>

namespace pagecast {

bool SeenFile::has_generation(const QuietFile& file) const {
  // The call is declared with a long, and writes an int.
  std::array<uint32_t, 2> found{};
  return file.facts.storage != Storage::disk || shown != stored ||
         ioctl(file.fd.get(), FS_IOC_GETVERSION, found.data()) != 0 || found[0] == generation;
}

}  // namespace pagecast
