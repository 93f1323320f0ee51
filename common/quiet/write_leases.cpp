#include "common/quiet/write_leases.hpp"

#include <sstream>

#include "common/quiet/plain_calls.hpp"

namespace pagecast {

bool WriteLeases::would_break(FileKey file) {
  if (!reader_leases_many_ && now() >= look_at_) look();
  return would_break_too(file);
}

void WriteLeases::look() {
  // Nobody can take a lock while the list is being read. So a long one is read only now and then, for about a
  // hundredth of the time.
  constexpr size_t kLinesInOneRead = 64;
  constexpr Nanos kPauseForALine = 100 * kMicrosecond;
  const std::vector<std::string> lines = read_lines_plainly("/proc/locks");
  look_at_ =
      now() + static_cast<Nanos>(lines.size() - std::min(lines.size(), kLinesInOneRead)) * kPauseForALine;
  leased_.clear();
  for (const std::string& line : lines) {
    if (line.find(": LEASE ") == std::string::npos && line.find(": DELEG ") == std::string::npos) continue;
    // As in "1: LEASE ACTIVE WRITE 4711 fe:00:12 0 EOF". One that is being broken shows what it will become.
    std::string skipped;
    std::string state;
    std::string type;
    std::string place;
    pid_t holder = 0;
    std::istringstream(line) >> skipped >> skipped >> state >> type >> holder >> place;
    if (state == "ACTIVE" && type == "READ") continue;
    const FileKey file = FileKey::parse(place);
    leased_.insert(file);
    if (holder != reader_) continue;
    if (!first_of_reader_) first_of_reader_ = file;
    reader_leases_many_ |= file != *first_of_reader_;
  }
}

}  // namespace pagecast
