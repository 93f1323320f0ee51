#include "tools/warming.hpp"

#include <pagecast/pagecast.h>

#include <algorithm>
#include <memory>
#include <set>
#include <span>

#include "base/units.hpp"
#include "common/unique_fd.hpp"
#include "report/progress.hpp"

namespace pagecast {
namespace {

using Extent = WorkingSet::Extent;

/// The kernel may cut a WILLNEED call down to its readahead size, which is taken to be at least this.
constexpr uint64_t kPiece = 128 * kKiB;
constexpr size_t kPiecesAtOnce = 64;
/// Within so many extents, order matters less than opening each file once.
constexpr size_t kExtentsPerRound = 4096;

class Loader {
 public:
  /// Returns the number of bytes loaded, or nothing if the managed cache left the reads to the kernel.
  std::optional<uint64_t> load(int fd, std::span<const Extent> extents, WarmTarget into) {
    using File = std::unique_ptr<pagecast_file, decltype(&pagecast_close)>;
    const File file(into == WarmTarget::cache ? pagecast_open_fd(fd) : nullptr, pagecast_close);
    posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    uint64_t loaded = 0;
    for (const Extent& extent : extents) {
      for (uint64_t done = 0; done < extent.length; done += kPiece) {
        reads_.push_back({file.get(), &buffer_[reads_.size() * kPiece],
                          std::min(kPiece, extent.length - done), static_cast<off_t>(extent.offset + done)});
        const bool last = &extent == &extents.back() && done + kPiece >= extent.length;
        if (reads_.size() < kPiecesAtOnce && !last) continue;
        loaded += flush(fd, into);
        pagecast_stats stats{};
        if (file && pagecast_get_stats(file.get(), &stats, sizeof stats) == 0 && stats.cache_bytes == 0)
          return {};
      }
    }
    return loaded;
  }

 private:
  uint64_t flush(int fd, WarmTarget into) {
    if (into == WarmTarget::cache) {
      pagecast_read_batch(reads_.data(), reads_.size());
    } else {
      for (const pagecast_read& read : reads_)
        posix_fadvise(fd, read.offset, static_cast<off_t>(read.count), POSIX_FADV_WILLNEED);
      for (pagecast_read& read : reads_) read.result = pread(fd, read.buffer, read.count, read.offset);
    }
    uint64_t bytes = 0;
    for (const pagecast_read& read : reads_) bytes += std::max<ssize_t>(read.result, 0);
    reads_.clear();
    return bytes;
  }

  std::vector<std::byte> buffer_ = std::vector<std::byte>(kPiecesAtOnce * kPiece);
  std::vector<pagecast_read> reads_;
};

}  // namespace

WarmResult warm(const WorkingSet& set, WarmTarget into) {
  WarmResult result;
  Loader loader;
  std::set<uint32_t> loaded;
  std::set<uint32_t> refused;
  Progress progress("warming");
  const auto& all = set.extents;
  for (size_t start = 0; start < all.size(); start += kExtentsPerRound) {
    std::vector<Extent> round(&all[start], all.data() + std::min(all.size(), start + kExtentsPerRound));
    std::ranges::sort(round, {}, [](const Extent& each) { return std::pair(each.file, each.offset); });
    for (auto first = round.begin(); first != round.end();) {
      const uint32_t file = first->file;
      const std::span own(first, std::ranges::upper_bound(round, file, {}, &Extent::file));
      first += std::ssize(own);
      if (refused.contains(file)) continue;
      const UniqueFd fd(open(set.files[file].c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
      const auto bytes = fd ? loader.load(fd.get(), own, into) : std::nullopt;
      (bytes ? loaded : refused).insert(file);
      result.bytes += bytes.value_or(0);
      progress.update(ratio(result.bytes, set.bytes));
    }
  }
  result.files = loaded.size();
  result.refused = refused.size();
  return result;
}

}  // namespace pagecast
