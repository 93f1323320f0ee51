#pragma once

#include <sys/types.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "capture/seen_file.hpp"
#include "common/page.hpp"

namespace pagecast {

/// A process as the probes saw it.
struct SeenReader {
  pid_t process = 0;
  uid_t user = 0;
  Nanos seen_at = 0;  ///< a process of that number that began later is another
};

/// One piece of advice about one file, as it goes to a helper process. Its views do not own their content.
struct Job {
  enum class Kind : uint8_t { fetch, drop, unmap_and_drop, set_readahead };

  struct Head {
    Kind kind = Kind::fetch;
    uint8_t target = 0;   ///< only for the Skip that may come back
    uint32_t volume = 0;  ///< the same in all jobs for one file
    SeenReader
        reader;  ///< whose descriptor is used, or in whose root and with whose rights the file is opened
    std::optional<SeenFile> file;  ///< missing for a file that is known only by its path
    Nanos clean_at = 0;            ///< for a drop: when the file was last seen to have no dirty page, or 0
    // For `set_readahead`.
    int descriptor = -1;
    int advice = 0;
    bool turns_off = false;  ///< otherwise it undoes that
  };

  Head head;
  std::string_view path;
  std::span<const PageRun> runs;  ///< indices in the file
};

/// What a helper says of a file that it leaves alone.
struct Skip {
  Obstacle obstacle = Obstacle::none;
  uint8_t target = 0;
  uint32_t volume = 0;
};

/// Several jobs in the form of one message. Both ends are the same program.
class JobBatch {
 public:
  static constexpr size_t kMostRuns = 256;
  /// No message is longer.
  static constexpr size_t kWords = 4096;

  /// Returns false, and adds nothing, if there is no room. Requires at most kMostRuns runs.
  bool add(const Job& job) {
    const Header header{job.head, static_cast<uint16_t>(job.path.size()),
                        static_cast<uint16_t>(job.runs.size())};
    const size_t at = words_.size();
    if (at + words_of(header) > kWords) return false;
    words_.resize(at + words_of(header));
    std::memcpy(&words_[at], &header, sizeof header);
    std::ranges::copy(job.runs, reinterpret_cast<PageRun*>(&words_[at] + kHeaderWords));
    std::ranges::copy(job.path, reinterpret_cast<char*>(&words_[at] + kHeaderWords + 2 * job.runs.size()));
    return true;
  }

  std::span<const uint64_t> words() const { return words_; }
  void clear() { words_.clear(); }

  /// Takes the first job off a message. The job points into the message.
  static std::optional<Job> take(std::span<const uint64_t>& message) {
    if (message.empty()) return {};
    Header header;
    std::memcpy(static_cast<void*>(&header), message.data(), sizeof header);
    const uint64_t* runs = message.data() + kHeaderWords;
    message = message.subspan(words_of(header));
    return Job{header.head,
               {reinterpret_cast<const char*>(runs + 2 * size_t{header.runs}), header.path_bytes},
               {reinterpret_cast<const PageRun*>(runs), header.runs}};
  }

 private:
  struct Header {
    Job::Head head;
    uint16_t path_bytes;
    uint16_t runs;
  };

  static constexpr size_t kHeaderWords = sizeof(Header) / sizeof(uint64_t);
  static size_t words_of(const Header& header) {
    return kHeaderWords + 2 * size_t{header.runs} + (header.path_bytes + 7U) / 8;
  }

  std::vector<uint64_t> words_;
};

}  // namespace pagecast
