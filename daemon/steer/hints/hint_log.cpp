#include "steer/hints/hint_log.hpp"

#include <fmt/core.h>

#include <cassert>
#include <filesystem>
#include <numeric>

#include "base/page_set.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/memory_cgroup.hpp"
#include "protocol/read_feed.hpp"
#include "trace/open.hpp"

namespace pagecast {
namespace {

/// What is known of a volume while the log is read.
struct LoggedVolume {
  std::optional<FileId> file;
  bool is_code = false;
  PageRun run;  ///< its latest forward run
};

constexpr uint64_t kBytesPerFile = 400;
/// So many steps are taken whatever their names need.
constexpr uint64_t kFewestSteps = 1024;

bool names_code(const std::filesystem::path& path) {
  const std::string name = path.filename();
  const std::string folder = path.parent_path().filename();
  return name.ends_with(".so") || name.find(".so.") != std::string::npos || folder == "bin" ||
         folder == "sbin";
}

}  // namespace

HintLog HintLog::load(const std::string& path) {
  if (path.empty() || path == "-")
    throw UsageError("--hints-from needs the name of a log from pagecast record");
  if (std::error_code unknown; std::filesystem::is_directory(path, unknown))
    throw Error(path + ": is a folder, and --hints-from takes one log from pagecast record");
  const uint64_t most_steps = std::min<uint64_t>(available_memory() / 8 / kBytesPerStep, INT32_MAX);
  return {*open_trace({.paths = {path}, .format = "native"}), machine_page_shift(), most_steps};
}

HintLog::HintLog(TraceReader& trace, uint32_t page_shift, uint64_t most_steps) : page_shift_(page_shift) {
  assert(most_steps <= UINT32_MAX);
  const uint64_t scan_pages = 4 * kMiB >> page_shift;
  const TraceInfo& info = trace.info();
  std::vector<LoggedVolume> volumes;
  ReadPieces pieces;
  uint64_t requests = 0;
  uint64_t steps_for_names = 0;
  bool full = false;
  for (std::vector<Request> batch; !full && trace.read(batch);) {
    while (volumes.size() < info.volumes.size()) {
      const std::string& path = info.volumes[volumes.size()];
      // The trace, this and the follower each keep something of a file.
      steps_for_names += (kBytesPerFile + 3 * path.size()) / kBytesPerStep;
      volumes.push_back({add_file(path), names_code(path)});
    }
    for (const Request& request : batch) {
      requests += full ? 0 : 1;
      if (request.lost != 0 || request.write || request.by_page) continue;
      LoggedVolume& volume = volumes[request.volume];
      const PageRun pages = request.pages(page_shift);
      if (!volume.file || pages.first >= kPagesPerFile || pages.end() >= kPagesPerFile) continue;
      pieces.cut({page_id(*volume.file, pages.first), pages.count}, [&](PageRun piece) {
        // Reads that are not aligned start in the page where the last one ended.
        if (volume.run.end() - piece.first > 1) volume.run.first = piece.first;
        volume.run.count = piece.end() - volume.run.first;
        full = steps_.size() + (steps_.size() >= kFewestSteps ? steps_for_names : 0) >= most_steps;
        if (!full) add_piece(piece, piece.first - volume.run.first >= scan_pages, volume.is_code);
      });
    }
  }
  warnings_ = info.warnings;
  if (full) {
    warnings_.push_back(fmt::format("only the first {} requests of the log are followed, for want of memory",
                                    format_count(requests - 1)));
  } else if (steps_.empty()) {
    warnings_.emplace_back(
        "the log has no reads of files, so it gives no hints (record it with --layer file)");
  }
  build_index();
}

/// Returns nothing for a disk, and for a file whose whole path the probes did not get.
std::optional<FileId> HintLog::add_file(const std::string& path) {
  constexpr size_t kMostFiles = size_t{1} << (64 - kPageIndexBits);
  if (!path.starts_with('/') || path.starts_with("/dev/") || path.size() >= PATH_MAX ||
      paths_.size() == kMostFiles)
    return {};
  const auto [known, is_new] = files_.try_emplace(protocol::hash_of_path(path), paths_.size());
  if (!is_new) return known->second;
  paths_.push_back(path);
  // The kernel will name the file by where its folder is now.
  const std::string folder = path.substr(0, path.rfind('/'));
  if (std::error_code gone; std::exchange(latest_folder_, folder) != folder)
    latest_real_folder_ = std::filesystem::canonical(folder, gone);
  if (latest_real_folder_.size() > 1 && latest_real_folder_ != folder)
    return files_
        .try_emplace(protocol::hash_of_path(latest_real_folder_ + path.substr(folder.size())),
                     paths_.size() - 1)
        .first->second;
  return known->second;
}

void HintLog::add_piece(PageRun piece, bool in_scan, bool of_code) {
  uint32_t pages_before = 0;
  if (!steps_.empty()) {
    Step& last = steps_.back();
    if (piece.first - last.first <= last.count &&
        piece.first / ReadPieces::kBlock == last.first / ReadPieces::kBlock) {
      last.count = static_cast<uint8_t>(std::max<uint64_t>(last.count, piece.end() - last.first));
      return;
    }
    pages_before = last.pages_before + (last.of_code ? 0 : last.count);
  }
  steps_.push_back({piece.first, pages_before, static_cast<uint8_t>(piece.count), in_scan, of_code});
}

/// A counting sort, which keeps each bucket in the order of the steps.
void HintLog::build_index() {
  bucket_starts_.assign(steps_.size() / 4 + 2, 0);
  for (const Step& step : steps_) ++bucket_starts_[bucket_of(step.first)];
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  index_.resize(steps_.size());
  for (uint32_t number = size(); number-- > 0;)
    index_[--bucket_starts_[bucket_of(steps_[number].first)]] = number;
}

std::optional<FileId> HintLog::find_file(uint64_t path_hash) const {
  const auto found = files_.find(path_hash);
  return found == files_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<uint32_t> HintLog::find(PageRun piece, uint32_t from, uint32_t to) const {
  constexpr ptrdiff_t kMostLooks = 256;
  const size_t bucket = bucket_of(piece.first);
  auto end = index_.begin() + bucket_starts_[bucket + 1];
  auto at = std::lower_bound(index_.begin() + bucket_starts_[bucket], end, from);
  for (end = at + std::min(end - at, kMostLooks); at != end && *at < to; ++at) {
    if (overlap(steps_[*at].pages(), piece).count > 0) return *at;
  }
  return {};
}

}  // namespace pagecast
