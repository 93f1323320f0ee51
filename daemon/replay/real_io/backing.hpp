#pragma once

#include <string>
#include <vector>

#include "common/unique_fd.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// One read, in bytes. `file` is an index into PackedTrace::file_sizes.
struct FileRead {
  uint64_t offset = 0;
  uint32_t length = 0;
  uint32_t file = 0;
};

/// The reads of a trace, moved into files that hold only the pages which they touch. Order and
/// adjacency are kept; gaps are closed.
struct PackedTrace {
  std::vector<FileRead> reads;
  std::vector<uint64_t> file_sizes;
  uint64_t writes_left_out = 0;

  /// The total size of the files, in bytes.
  uint64_t footprint() const;
};

/// Reads the trace to its end and packs its reads. Writes and empty reads are left out. A trace with very
/// many volumes has several in one file.
PackedTrace pack(TraceReader& trace, uint32_t page_shift);

/// Makes a file of each size in `directory`, which is created if need be, and fills the i-th with Content(i).
/// The files have no names, so they touch nothing that is there and go when they are closed. The descriptors
/// are read-only. Throws if there is too little room or a file cannot be written.
std::vector<UniqueFd> make_backing_files(const std::string& directory, const std::vector<uint64_t>& sizes);

}  // namespace pagecast
