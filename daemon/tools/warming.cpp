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
#include "common/fetch_queue.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "common/unique_fd.hpp"
#include "protocol/control.hpp"
#include "protocol/endpoint.hpp"
#include "report/progress.hpp"
#include "service/status.hpp"

namespace pagecast {
namespace {

using Extent = WorkingSet::Extent;

constexpr uint64_t kPiece = 128 * kKiB;
/// Within so many extents, order matters less than opening each file once.
constexpr size_t kExtentsPerRound = 4096;

/// The bytes that were read of each file, by its index in the working set.
using BytesByFile = std::map<uint32_t, uint64_t>;

/// Calls `visit` with the offset and the length of each piece, until it returns false.
template <typename Visit>
void for_each_piece(std::span<const Extent> extents, const Visit& visit) {
  for (const Extent& extent : extents) {
    for (uint64_t done = 0; done < extent.length; done += kPiece) {
      if (!visit(static_cast<off_t>(extent.offset + done), std::min(kPiece, extent.length - done))) return;
    }
  }
}

/// Loads extents into the managed cache at the pace of their devices. All those of one call are of one file.
class Loader {
 public:
  /// Returns false if the managed cache left the reads to the kernel.
  bool into_cache(const QuietFile& source, std::span<const Extent> extents) {
    const int fd = source.fd.get();
    const std::unique_ptr<pagecast_file, decltype(&pagecast_close)> file(pagecast_open_fd(fd),
                                                                         pagecast_close);
    if (!file) return false;
    device_ = source.facts.key.device;
    if (!source.borrowed) posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    // The library's reads block, so those for which there is room start together when the first is awaited.
    std::vector<pagecast_read> batch;
    uint64_t batches = 0;
    uint64_t bytes = 0;
    bool declined = false;
    const auto read_batch = [&] {
      pagecast_read_batch(batch.data(), batch.size());
      pagecast_stats stats{};
      declined = pagecast_get_stats(file.get(), &stats, sizeof stats) == 0 && stats.cache_bytes == 0;
      for (const pagecast_read& read : batch) count(bytes, declined ? 0 : read.result);
      batch.clear();
      ++batches;
    };
    for_each_piece(extents, [&](off_t offset, size_t length) {
      queue_.make_room(device_);
      if (declined) return false;
      batch.push_back({file.get(), scratch_.data(), length, offset});
      queue_.add(device_, length, now(), [&, number = batches] {
        if (number == batches) read_batch();
      });
      return true;
    });
    queue_.finish_all();
    if (declined) return false;
    loaded_[extents.front().file] += bytes;
    offer_to_unchanged_programs(fd);
    return true;
  }

  uint64_t bytes_read() const { return bytes_read_; }
  const BytesByFile& finish() {
    queue_.finish_all();
    return loaded_;
  }

 private:
  void count(uint64_t& bytes_of_file, ssize_t result) {
    bytes_of_file += std::max<ssize_t>(result, 0);
    bytes_read_ += std::max<ssize_t>(result, 0);
  }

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

  std::vector<std::byte> scratch_ = std::vector<std::byte>(kPiece);
  FetchQueue queue_;
  uint64_t device_ = 0;
  BytesByFile loaded_;
  uint64_t bytes_read_ = 0;
  UniqueFd daemon_;
};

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
  if (into == WarmTarget::kernel) return warm_kernel(set);
  WarmResult result;
  Loader loader;
  std::map<uint32_t, Obstacle> refused;
  QuietOpener opener(getpid());
  Progress progress("warming");
  for_each_file(set, kExtentsPerRound, [&](std::span<const Extent> extents) {
    const uint32_t file = extents.front().file;
    if (refused.contains(file)) return;
    const QuietFile source = opener.open(set.files[file], QuietOpener::Use::content);
    if (!source || !loader.into_cache(source, extents)) refused[file] = source.obstacle;
    progress.update(ratio(loader.bytes_read(), set.bytes));
  });
  const BytesByFile& loaded = loader.finish();
  result.bytes_read = loader.bytes_read();
  result.bytes = resident_in_cache(set, loaded);
  result.files = loaded.size();
  result.refused = refused.size();
  for (const auto& [file, obstacle] : refused) ++result.obstacles[obstacle];
  return result;
}

void for_each_file(const WorkingSet& set, size_t extents_in_a_round,
                   const std::function<void(std::span<const Extent>)>& visit) {
  const std::span<const Extent> all = set.extents;
  for (size_t start = 0; start < all.size(); start += extents_in_a_round) {
    const auto part = all.subspan(start, std::min(extents_in_a_round, all.size() - start));
    std::vector<Extent> round(part.begin(), part.end());
    std::ranges::sort(round, {}, [](const Extent& each) { return std::pair(each.file, each.offset); });
    for (auto first = round.begin(); first != round.end();) {
      const auto end = std::ranges::upper_bound(round, first->file, {}, &Extent::file);
      visit({std::exchange(first, end), end});
    }
  }
}

}  // namespace pagecast
