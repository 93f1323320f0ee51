#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/hash.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// Cuts reads into pieces, and passes over those that repeat a piece of a moment ago, which cannot have left
/// the kernel's cache. The log and the program both go through one of these, and so stay comparable.
class ReadPieces {
 public:
  /// A piece lies within one aligned block of so many pages. With 4 KiB pages that is the most that the
  /// kernel is sure to take in one piece of advice.
  static constexpr uint64_t kBlock = 32;

  /// Calls `visit` with each piece of `pages` that is no repeat.
  template <typename Visit>
  void cut(PageRun pages, const Visit& visit) {
    constexpr uint64_t kMoment = 1024;  // pages
    for (PageRun piece{pages.first, 0}; piece.end() < pages.end();) {
      piece = {piece.end(), std::min(kBlock - piece.end() % kBlock, pages.end() - piece.end())};
      Recent& recent = recent_[mix(piece.first) % recent_.size()];
      const bool repeats = recent.piece == piece && pages_ - recent.at < kMoment;
      recent = {piece, pages_};
      if (repeats) continue;
      pages_ += piece.count;
      visit(piece);
    }
  }

 private:
  struct Recent {
    PageRun piece;
    uint64_t at = 0;
  };

  std::vector<Recent> recent_{2048};
  uint64_t pages_ = 0;
};

/// The reads of a log from `record`, as numbered steps that can also be looked up by page. It does not change
/// once it is made. Pages are the machine's, and are ids whose files are this log's own numbers.
class HintLog {
 public:
  /// One piece, or several that follow each other within their block.
  struct Step {
    PageId first = 0;
    uint32_t pages_before = 0;  ///< in all earlier steps but those of code, modulo 2^32
    uint8_t count = 0;
    bool in_scan = false;  ///< far into a forward run, which the kernel's readahead serves best
    bool of_code = false;  ///< of a program or a shared library, going by its path

    PageRun pages() const { return {first, count}; }
  };

  /// What a step takes, here and in a LogFollower.
  static constexpr uint64_t kBytesPerStep = 22;

  /// Reads a log, or as much of it as fits in an eighth of this process's memory. Throws Error or
  /// std::system_error, which name the file, if it is missing, unreadable, damaged or not a native log.
  static HintLog load(const std::string& path);
  /// Takes the reads of files from a trace, until it ends or there are `most_steps`, which is below 2^32.
  HintLog(TraceReader& trace, uint32_t page_shift, uint64_t most_steps);

  /// Returns what the user should be told about the log.
  const std::vector<std::string>& warnings() const { return warnings_; }

  uint32_t size() const { return static_cast<uint32_t>(steps_.size()); }
  const Step& operator[](uint32_t number) const { return steps_[number]; }
  const std::string& path(FileId file) const { return paths_[file]; }
  uint32_t page_shift() const { return page_shift_; }

  /// Returns the file that has this protocol::hash_of_path, if the log reads one.
  std::optional<FileId> find_file(uint64_t path_hash) const;
  /// Returns the first step from `from` up to but not including `to` that has a page of `piece`. Its time is
  /// bounded, so it can overlook one that comes after very many others in the same block.
  std::optional<uint32_t> find(PageRun piece, uint32_t from, uint32_t to) const;

 private:
  std::optional<FileId> add_file(const std::string& path);
  void add_piece(PageRun piece, bool in_scan, bool of_code);
  void build_index();
  size_t bucket_of(PageId page) const {
    return scale_hash(mix(page / ReadPieces::kBlock), bucket_starts_.size() - 1);
  }

  uint32_t page_shift_;
  std::vector<Step> steps_;
  std::vector<std::string> paths_;
  std::unordered_map<uint64_t, FileId> files_;  // by the hash of the path
  std::vector<uint32_t> index_;                 // the steps' numbers, by bucket and then in order
  std::vector<uint32_t> bucket_starts_;         // places in index_, and last its size
  std::vector<std::string> warnings_;
  std::string latest_folder_;  // of the latest file that was added, and the same without links
  std::string latest_real_folder_;
};

}  // namespace pagecast
