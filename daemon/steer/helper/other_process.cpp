#include "steer/helper/other_process.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>

#include "base/process.hpp"
#include "base/text.hpp"

namespace pagecast {

FileMappings::FileMappings(pid_t process, std::string_view path) : process_(open_process(process)) {
  for (const std::string& line : split(read_process_file(process, "maps"), '\n')) {
    // The path is longer here if the process has changed its root.
    if (!line.ends_with(path)) continue;
    Area area;
    uint64_t end = 0;
    char dash = 0;
    std::string rights;
    std::istringstream(line) >> std::hex >> area.address >> dash >> end >> rights >> area.offset;
    area.length = end - area.address;
    // A private, writable mapping has pages of the process's own, which would go to swap.
    if (rights.size() == 4 && (rights[1] != 'w' || rights[3] == 's')) areas_.push_back(area);
  }
}

void FileMappings::page_out(uint64_t offset, uint64_t length) const {
  for (const Area& area : areas_) {
    const uint64_t from = std::max(offset, area.offset);
    const uint64_t to = std::min(offset + length, area.offset + area.length);
    if (from >= to) continue;
    // An iovec, with an address that means nothing in this process.
    const std::array<uint64_t, 2> range = {area.address + (from - area.offset), to - from};
    syscall(SYS_process_madvise, process_.get(), range.data(), 1, MADV_PAGEOUT, 0);
  }
}

void set_readahead(pid_t process, std::string_view path, bool on) {
  const UniqueFd handle = open_process(process);
  std::error_code gone;
  for (std::filesystem::directory_iterator entry("/proc/" + std::to_string(process) + "/fd", gone), end;
       entry != end; entry.increment(gone)) {
    if (!std::filesystem::read_symlink(entry->path(), gone).native().ends_with(path)) continue;
    // These belong to the open file, which a copy of the descriptor could keep alive for a moment.
    const std::string number = entry->path().filename();
    const std::string locks = read_process_file(process, ("fdinfo/" + number).c_str());
    if (std::ranges::any_of(std::array{"FLOCK", "OFDLCK", "LEASE"},
                            [&](const char* kind) { return locks.find(kind) != std::string::npos; }))
      continue;
    const UniqueFd copy(static_cast<int>(syscall(SYS_pidfd_getfd, handle.get(), std::stoi(number), 0)));
    if (copy) posix_fadvise(copy.get(), 0, 0, on ? POSIX_FADV_NORMAL : POSIX_FADV_RANDOM);
  }
}

}  // namespace pagecast
