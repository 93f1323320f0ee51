#pragma once

#include <functional>

#include "advisor/first_pass/tree.hpp"
#include "monitor/transcript.hpp"

namespace pagecast {

/// What can be found out about the files of a watch.
struct KnownFile {
  std::string path;  ///< may be empty
  uint64_t pages = 0;
  std::optional<PageId> place;
  bool is_large = false;  ///< enough to be filled, scanned or steered
};

using KnownFiles = std::unordered_map<FileId, KnownFile>;

/// Pages that something other than a predictor of the advisor's knows to be coming, in the order in which to
/// fetch them.
struct Foresight {
  struct Piece {
    size_t from_step = 0;  ///< it is known once so many steps are done
    std::vector<PageRun> runs;
  };

  std::vector<Piece> pieces;
};

/// Returns the entries of a folder as it lists them, or none if it cannot be listed.
using ListFolder = std::function<std::vector<advisor::TreeEntry>(const std::string&)>;

/// Whether the recorded program works through folders in an order that a scout learns.
bool is_walk(const Transcript& transcript, const KnownFiles& files, const ListFolder& list);
/// Returns the names and small files that a scout would fetch ahead of that walk, by at most so many pages.
Foresight foresee_walk(const Transcript& transcript, const KnownFiles& files, uint64_t lead, Nanos latency);
/// Returns what a profile of the transcript would have fetched at the start, up to so many pages.
Foresight foresee_by_profile(const Transcript& transcript, const KnownFiles& files, uint64_t room);
/// Returns the reads as the program could announce them, with at most so many pages ahead.
Foresight foresee_by_hints(const Transcript& transcript, uint64_t lead);

}  // namespace pagecast
