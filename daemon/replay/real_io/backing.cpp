#include "replay/real_io/backing.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <numeric>

#include "base/files.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/page.hpp"
#include "replay/real_io/content.hpp"
#include "report/progress.hpp"

namespace pagecast {
namespace {

/// Further volumes share files, so that the default limit on descriptors is enough.
constexpr uint32_t kMaxFiles = 128;

struct Extent {
  uint32_t volume = 0;
  uint64_t first = 0;
  uint64_t last = 0;
  uint64_t packed_first = 0;

  std::pair<uint32_t, uint64_t> start() const { return {volume, first}; }
};

Extent extent_of(const Request& request, uint32_t page_shift) {
  const PageRun pages = request.pages(page_shift);
  return {request.volume, pages.first, pages.end() - 1};
}

std::vector<Extent> merge(std::vector<Extent> extents) {
  std::ranges::sort(extents, {}, &Extent::start);
  std::vector<Extent> merged;
  for (const Extent& extent : extents) {
    if (merged.empty() || merged.back().volume != extent.volume || merged.back().last < extent.first) {
      merged.push_back(extent);
    }
    merged.back().last = std::max(merged.back().last, extent.last);
  }
  return merged;
}

}  // namespace

uint64_t PackedTrace::footprint() const { return std::reduce(file_sizes.begin(), file_sizes.end()); }

PackedTrace pack(TraceReader& trace, uint32_t page_shift) {
  PackedTrace packed;
  std::vector<Request> reads;
  std::vector<Extent> extents;
  Progress progress("reading");
  for (std::vector<Request> batch; trace.read(batch); progress.update(trace.progress())) {
    for (const Request& request : batch) {
      packed.writes_left_out += request.write ? 1 : 0;
      if (request.write || request.length == 0) continue;
      reads.push_back(request);
      extents.push_back(extent_of(request, page_shift));
    }
  }

  extents = merge(std::move(extents));
  for (Extent& extent : extents) {
    const uint32_t file = extent.volume % kMaxFiles;
    if (file >= packed.file_sizes.size()) packed.file_sizes.resize(file + 1);
    extent.packed_first = packed.file_sizes[file] >> page_shift;
    packed.file_sizes[file] += (extent.last - extent.first + 1) << page_shift;
  }

  packed.reads.reserve(reads.size());
  for (const Request& read : reads) {
    const Extent own = extent_of(read, page_shift);
    const Extent& extent = *std::prev(std::ranges::upper_bound(extents, own.start(), {}, &Extent::start));
    const uint64_t within_page = read.by_page ? 0 : read.offset % (uint64_t{1} << page_shift);
    const uint64_t length = read.by_page ? read.length << page_shift : read.length;
    packed.reads.push_back(
        {.offset = ((extent.packed_first + own.first - extent.first) << page_shift) + within_page,
         .length = static_cast<uint32_t>(length),
         .file = read.volume % kMaxFiles});
  }
  return packed;
}

std::vector<UniqueFd> make_backing_files(const std::string& directory, const std::vector<uint64_t>& sizes) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) throw_errno("cannot make the directory " + directory, error.value());
  const uint64_t needed = std::reduce(sizes.begin(), sizes.end());
  if (const uint64_t room = std::filesystem::space(directory).available; needed > room) {
    throw Error("the backing files need " + format_size(needed) + ", and " + directory + " has " +
                format_size(room) + " free");
  }
  std::vector<UniqueFd> files;
  for (const uint64_t size : sizes) {
    std::string path = directory + "/pagecast.XXXXXX";
    const UniqueFd writer(mkostemp(path.data(), O_CLOEXEC));
    if (!writer) throw_errno("cannot make a file in " + directory);
    unlink(path.c_str());
    Content(files.size()).write(writer.get(), size, "a backing file in " + directory);
    files.push_back(open_file(path_of_descriptor(writer.get()), O_RDONLY));
  }
  return files;
}

}  // namespace pagecast
