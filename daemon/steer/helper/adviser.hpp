#pragma once

#include <map>
#include <optional>

#include "base/process.hpp"
#include "capture/traced_process.hpp"
#include "common/clock.hpp"
#include "steer/helper/job.hpp"
#include "steer/helper/other_process.hpp"

namespace pagecast {

/// Carries out jobs, inside a helper process. It opens only regular files, with the rights of their readers,
/// and reads no content. A job that cannot be done is skipped, since it is only advice.
class Adviser {
 public:
  void run(const Job& job);
  /// Lets go of all files and processes. They are opened again as jobs need them.
  void close_files();

 private:
  /// Returns -1 if the file cannot be opened.
  int open(const Job& job);
  void fetch(int fd, std::span<const PageRun> runs);
  void drop(int fd, const Job& job);

  uint32_t page_shift_ = machine_page_shift();
  std::optional<TracedProcess> reader_;
  pid_t reader_pid_ = 0;
  std::map<uint32_t, UniqueFd> files_;
  std::map<std::pair<pid_t, uint32_t>, FileMappings> mappings_;
  Nanos opened_at_ = 0;
  UniqueFd self_ = open_process(getpid());  // empty once the kernel has refused to take batches
};

}  // namespace pagecast
