#pragma once

#include <map>
#include <memory>
#include <unordered_map>

#include "capture/names.hpp"
#include "capture/traced_process.hpp"

namespace pagecast {

/// Opens the files that watched processes read, with their own rights, and keeps a few open for a moment.
/// It belongs to one thread.
class ReaderFiles {
 public:
  struct Opened {
    std::shared_ptr<const TracedProcess> reader;
    std::shared_ptr<UniqueFd> file;  ///< null if it cannot be opened
  };

  Opened open(uint32_t process, const NamedFile& named);
  /// Closes everything if it has been open for a second. Call it often, since processes change their rights
  /// and pids are reused.
  void forget_if_old();

 private:
  struct Reader {
    explicit Reader(pid_t process) : opener(process) {}

    QuietOpener opener;
    std::shared_ptr<const TracedProcess> traced;  // null if it cannot be followed
    std::unordered_map<uint32_t, std::shared_ptr<UniqueFd>> files;
  };

  void forget();

  std::map<uint32_t, Reader> readers_;
  size_t open_files_ = 0;
  Nanos forgot_at_ = coarse_now();
};

}  // namespace pagecast
