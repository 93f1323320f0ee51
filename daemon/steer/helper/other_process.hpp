#pragma once

#include <vector>

#include "capture/seen_file.hpp"
#include "common/unique_fd.hpp"
#include "steer/helper/job.hpp"

namespace pagecast {

/// The process that a helper works for. What is done to it needs the right to trace it, and has no effect
/// without.
class OtherProcess {
 public:
  explicit OtherProcess(pid_t process);

  /// Returns whether this is the process that the probes saw, and has yet to end.
  bool is(const SeenReader& seen) const;

  /// Has the kernel reclaim these bytes of the file from its mappings, apart from pages that others have
  /// mapped too.
  void page_out(const SeenFile& file, uint64_t offset, uint64_t length);
  void forget_mappings() { mappings_.reset(); }

 private:
  pid_t process_;
  UniqueFd handle_;
  Nanos started_at_;
  std::optional<std::vector<MappedRange>> mappings_;
};

}  // namespace pagecast
