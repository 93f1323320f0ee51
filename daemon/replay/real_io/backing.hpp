#pragma once

#include <string>
#include <vector>

#include "common/unique_fd.hpp"
#include "trace/request.hpp"

namespace pagecast {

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

  uint64_t footprint() const;
};

PackedTrace pack(TraceReader& trace, uint32_t page_shift);

/// Makes a file of each size in `directory`, the i-th with Content(i). They have no names, so they
/// touch nothing that is there and go when they are closed. The descriptors are read-only.
std::vector<UniqueFd> make_backing_files(const std::string& directory, const std::vector<uint64_t>& sizes);

}  // namespace pagecast
