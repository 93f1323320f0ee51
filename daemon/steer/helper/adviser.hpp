#pragma once

#include <map>
#include <optional>

#include "base/process.hpp"
#include "capture/traced_process.hpp"
#include "steer/helper/job.hpp"
#include "steer/helper/other_process.hpp"

namespace pagecast {

/// Carries out jobs, inside a helper process. It uses the reader's own descriptor where there is one, and
/// otherwise opens the file with the reader's rights. It reads no content. Nothing is done for a reader that
/// has ended or become another user.
class Adviser {
 public:
  /// Returns why the file had to be left alone, if it was.
  Obstacle run(const Job& job);
  /// Lets go of all files and folders. Call it after each batch of jobs, and before any wait.
  void finish_batch();

 private:
  struct Reader {
    explicit Reader(pid_t pid) : process(pid), opener(pid) {}

    OtherProcess process;
    QuietOpener opener;
    // For one batch.
    std::optional<uid_t> user;
    std::optional<TracedProcess> rights;
  };

  /// Returns null if it has ended.
  Reader* find_reader(const SeenReader& seen);
  static QuietFile reach(const Job& job, Reader& reader);
  static void set_readahead(const Job::Head& job, Reader& reader);
  void fetch(std::span<const PageRun> runs);
  void drop(const Job& job, Reader& reader);

  uint32_t page_shift_ = machine_page_shift();
  std::map<pid_t, Reader> readers_;
  QuietFile file_;  // of the latest job
  std::optional<std::pair<pid_t, uint32_t>> file_for_;
  Nanos mappings_listed_at_ = 0;
  UniqueFd self_ = open_process(getpid());  // empty once the kernel has refused to take batches
};

}  // namespace pagecast
