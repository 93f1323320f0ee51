#include "tools/warming.hpp"

#include <pagecast/pagecast.h>

#include <algorithm>
#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <span>

#include "base/files.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "cache/io/residency.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "common/unique_fd.hpp"
#include "protocol/control.hpp"
#include "protocol/endpoint.hpp"
#include "report/progress.hpp"
#include "service/status.hpp"

namespace pagecast {
namespace {

using Extent = WorkingSet::Extent;

/// The kernel may cut a WILLNEED call down to its readahead size, which is taken to be at least this.
constexpr uint64_t kPiece = 128 * kKiB;
constexpr size_t kPiecesAtOnce = 64;
/// Within so many extents, order matters less than opening each file once.
constexpr size_t kExtentsPerRound = 4096;

bool may_read(const QuietFile& file) { return file.keeps_access_time && !file.borrowed; }

class Loader {
 public:
  /// Returns the number of bytes loaded, or nothing if the managed cache left the reads to the kernel.
  std::optional<uint64_t> load(const QuietFile& source, std::span<const Extent> extents, WarmTarget into) {
    const int fd = source.fd.get();
    using File = std::unique_ptr<pagecast_file, decltype(&pagecast_close)>;
    const File file(into == WarmTarget::cache ? pagecast_open_fd(fd) : nullptr, pagecast_close);
    if (!source.borrowed) posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    uint64_t loaded = 0;
    for (const Extent& extent : extents) {
      for (uint64_t done = 0; done < extent.length; done += kPiece) {
        reads_.push_back({file.get(), &buffer_[reads_.size() * kPiece],
                          std::min(kPiece, extent.length - done), static_cast<off_t>(extent.offset + done)});
        const bool last = &extent == &extents.back() && done + kPiece >= extent.length;
        if (reads_.size() < kPiecesAtOnce && !last) continue;
        loaded += flush(source, into);
        pagecast_stats stats{};
        if (file && pagecast_get_stats(file.get(), &stats, sizeof stats) == 0 && stats.cache_bytes == 0)
          return {};
      }
    }
    if (file) offer_to_unchanged_programs(fd);
    return loaded;
  }

 private:
  /// The shim takes a file from the managed cache only if somebody has asked for that.
  void offer_to_unchanged_programs(int fd) {
    constexpr Nanos kReplyTimeout = 3 * kSecond;
    if (!daemon_) daemon_ = protocol::connect_to_daemon();
    protocol::Reply reply;
    std::vector<UniqueFd> none;
    if (!send_message(daemon_.get(), protocol::Request{.kind = protocol::Request::Kind::warmed},
                      std::array{fd}) ||
        !wait_readable(daemon_.get(), kReplyTimeout) ||
        receive_message(daemon_.get(), reply, none) != Received::packet) {
      daemon_.reset();
    }
  }

  uint64_t flush(const QuietFile& source, WarmTarget into) {
    const int fd = source.fd.get();
    if (into == WarmTarget::cache) {
      pagecast_read_batch(reads_.data(), reads_.size());
    } else {
      for (const pagecast_read& read : reads_)
        posix_fadvise(fd, read.offset, static_cast<off_t>(read.count), POSIX_FADV_WILLNEED);
      // Only a read can wait for the pages.
      for (pagecast_read& read : reads_)
        read.result = may_read(source) ? pread(fd, read.buffer, read.count, read.offset)
                                       : static_cast<ssize_t>(read.count);
    }
    uint64_t bytes = 0;
    for (const pagecast_read& read : reads_) bytes += std::max<ssize_t>(read.result, 0);
    reads_.clear();
    return bytes;
  }

  std::vector<std::byte> buffer_ = std::vector<std::byte>(kPiecesAtOnce * kPiece);
  std::vector<pagecast_read> reads_;
  UniqueFd daemon_;
};

/// The bytes that were read of each file, by its index in the working set.
using BytesByFile = std::map<uint32_t, uint64_t>;

/// Where the kernel will not tell, as for another user's file, the pages are taken to be there.
uint64_t resident_in_kernel(const WorkingSet& set, BytesByFile read, QuietOpener& opener) {
  const uint32_t shift = machine_page_shift();
  std::vector<Extent> extents = set.extents;
  std::ranges::sort(extents, {}, &Extent::file);
  uint64_t resident = 0;
  for (auto& [file, bytes] : read) {
    const QuietFile source = opener.open(set.files[file]);
    const uint64_t size = may_read(source) ? source.facts.size : 0;
    Residency residency;
    for (const Extent& extent : std::ranges::equal_range(extents, file, {}, &Extent::file)) {
      if (extent.offset >= size) continue;
      const PageRun pages =
          pages_touched(extent.offset, std::min(extent.length, size - extent.offset), shift);
      const std::vector<bool> held = residency.find(source.fd.get(), size, pages, shift);
      bytes -= std::min(bytes, static_cast<uint64_t>(std::count(held.begin(), held.end(), false)) << shift);
    }
    resident += bytes;
  }
  return resident;
}

uint64_t resident_in_cache(const WorkingSet& set, const BytesByFile& read) {
  const auto status = nlohmann::json::parse(fetch_status(""));
  std::map<std::string, uint64_t> held;
  for (const auto& file : status.at("files")) held[file.at("path")] += file.at("used").get<uint64_t>();
  // The status lists only the files with the most pages.
  const uint64_t unlisted = status.at("file_count") > status.at("files").size()
                                ? status.at("files").back().at("used").get<uint64_t>()
                                : 0;
  uint64_t resident = 0;
  for (const auto& [file, bytes] : read) {
    const auto listed =
        held.find(path_behind(UniqueFd(open(set.files[file].c_str(), O_PATH | O_CLOEXEC)).get()));
    resident += std::min(bytes, listed == held.end() ? unlisted : listed->second);
  }
  return std::min(resident, status.at("used").get<uint64_t>());
}

}  // namespace

WarmResult warm(const WorkingSet& set, WarmTarget into) {
  WarmResult result;
  Loader loader;
  BytesByFile loaded;
  std::map<uint32_t, Obstacle> refused;
  QuietOpener opener(getpid());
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
      const QuietFile source = opener.open(
          set.files[file], into == WarmTarget::cache ? QuietOpener::Use::content : QuietOpener::Use::advice);
      const auto bytes = source ? loader.load(source, own, into) : std::nullopt;
      if (!bytes) {
        refused[file] = source.obstacle;
        continue;
      }
      loaded[file] += *bytes;
      result.bytes_read += *bytes;
      progress.update(ratio(result.bytes_read, set.bytes));
    }
  }
  result.bytes =
      into == WarmTarget::cache ? resident_in_cache(set, loaded) : resident_in_kernel(set, loaded, opener);
  result.files = loaded.size();
  result.refused = refused.size();
  for (const auto& [file, obstacle] : refused) ++result.obstacles[obstacle];
  return result;
}

}  // namespace pagecast
