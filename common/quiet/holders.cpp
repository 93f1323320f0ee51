#include "common/quiet/holders.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "common/quiet/plain_calls.hpp"

namespace pagecast {
namespace {

std::string folder_of(pid_t process) {
  return "/proc/" + (process == 0 ? "thread-self" : std::to_string(process));
}

}  // namespace

std::optional<HeldFile> HeldFile::of(pid_t process, int number) {
  HeldFile held{process, number};
  for (const std::string& line :
       read_lines_plainly(folder_of(process) + "/fdinfo/" + std::to_string(number))) {
    const char* value = line.c_str() + line.find(':') + 1;
    const auto mentions = [&](const char* kind) { return line.find(kind) != std::string::npos; };
    if (line.starts_with("ino:")) held.inode = std::strtoull(value, nullptr, 10);
    if (line.starts_with("pos:")) held.offset = std::strtoull(value, nullptr, 10);
    if (line.starts_with("flags:")) held.flags = static_cast<int>(std::strtol(value, nullptr, 8));
    if (!line.starts_with("lock:")) continue;
    held.leased |= mentions("LEASE");
    held.has_read_lease |= mentions("LEASE") && mentions("ACTIVE") && mentions("READ");
    held.locked |= mentions("FLOCK") || mentions("OFDLCK");
  }
  return held.inode == 0 ? std::nullopt : std::optional(held);
}

std::vector<MappedRange> list_mappings(pid_t process) {
  std::vector<MappedRange> ranges;
  for (const std::string& line : read_lines_plainly(folder_of(process) + "/maps")) {
    if (line.find('/') == std::string::npos) continue;
    MappedRange range;
    uint64_t end = 0;
    char dash = 0;
    std::string rights;
    std::string rest;
    std::istringstream words(line);
    std::getline(words >> std::hex >> range.address >> dash >> end >> rights >> range.offset >> std::ws,
                 rest);
    range.file = FileKey::parse(rest);
    range.length = end - range.address;
    range.private_and_writable = rights.size() != 4 || (rights[1] == 'w' && rights[3] != 's');
    range.path = rest.substr(std::min(rest.find('/'), rest.size()));
    if (range.file.inode != 0) ranges.push_back(std::move(range));
  }
  return ranges;
}

bool is_mapped_anywhere(FileKey file) {
  return std::ranges::any_of(list_numbers_plainly("/proc"), [&](pid_t process) {
    return std::ranges::count(list_mappings(process), file, &MappedRange::file) > 0;
  });
}

std::vector<HeldFile> Holders::find(uint64_t inode) {
  const auto still_open = [&] {
    std::vector<HeldFile> found;
    for (auto [entry, end] = by_inode_.equal_range(inode); entry != end; ++entry) {
      const auto held = HeldFile::of(entry->second.first, entry->second.second);
      if (held && held->inode == inode && (held->flags & O_PATH) == 0) found.push_back(*held);
    }
    return found;
  };
  std::vector<HeldFile> found = still_open();
  if (!found.empty() || now() < list_at_) return found;
  list();
  return still_open();
}

void Holders::forget() { list_at_ = 0; }

void Holders::list() {
  constexpr int kShare = 16;
  const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
  by_inode_.clear();
  for (const pid_t process : process_ == 0 ? list_numbers_plainly("/proc") : std::vector{process_}) {
    for (const int number : list_numbers_plainly(folder_of(process) + "/fdinfo")) {
      if (const auto held = HeldFile::of(process, number))
        by_inode_.emplace(held->inode, std::pair(process, number));
    }
  }
  list_at_ = now() + kShare * (read_clock(CLOCK_THREAD_CPUTIME_ID) - before);
}

}  // namespace pagecast
