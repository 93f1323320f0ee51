#include "monitor/trials.hpp"

#include <algorithm>
#include <map>

#include "base/file_stamp.hpp"
#include "capture/capture.hpp"
#include "capture/traced_process.hpp"
#include "monitor/device_trial.hpp"
#include "monitor/hit_trial.hpp"
#include "monitor/monitor.hpp"
#include "scout/lookups.hpp"

namespace pagecast {
namespace {

class FileTrials final : public Trials {
 public:
  FileTrials(const Capture& capture, const Monitor& monitor) : capture_(capture), monitor_(monitor) {}

  std::optional<DeviceCost> device() override {
    if (!std::exchange(tried_device_, true)) device_cost_ = time_device(open_largest());
    return device_cost_;
  }

  std::pair<std::string, uint64_t> describe(FileId file) override {
    if (const NamedFile* named = capture_.file(file)) return {named->path, named->size};
    return {file < capture_.info().volumes.size() ? capture_.info().volumes[file] : "", 0};
  }

  std::vector<advisor::TreeEntry> list(const std::string& folder) override {
    constexpr size_t kMostEntries = 1 << 18;
    const auto most = std::ranges::max_element(monitor_.processes(), {},
                                               [](const auto& each) { return each.second.waited; });
    auto rights = most == monitor_.processes().end() ? std::nullopt
                                                     : ProcessRights::of(static_cast<pid_t>(most->first));
    if (!rights) rights = ProcessRights::of(getpid());
    return rights ? scout::list_folder(*rights, folder, kMostEntries) : std::vector<advisor::TreeEntry>();
  }

  std::optional<HitCost> hits() override {
    if (std::exchange(tried_hits_, true)) return hit_cost_;
    std::vector<SampledRead> reads = monitor_.profiler().small_reads();
    if (reads.empty()) return {};
    std::map<uint32_t, size_t> counts;
    for (const SampledRead& read : reads) ++counts[read.file];
    const uint32_t busiest =
        std::ranges::max_element(counts, {}, [](const auto& each) { return each.second; })->first;
    std::erase_if(reads, [&](const SampledRead& read) { return read.file != busiest; });
    if (const UniqueFd file = open_volume(busiest)) hit_cost_ = time_hits(file.get(), reads);
    if (hit_cost_ && capture_.file(busiest)->written) hit_cost_->cacheable = false;
    return hit_cost_;
  }

 private:
  /// Returns an empty descriptor if the file is gone, or is now smaller.
  UniqueFd open_volume(uint32_t volume) const {
    const NamedFile* named = capture_.file(volume);
    const auto usage = monitor_.files().find(volume);
    if (named == nullptr || named->leased || usage == monitor_.files().end()) return {};
    const auto process = static_cast<pid_t>(usage->second.last_process);
    auto reader = TracedProcess::of(process, TracedProcess::Purpose::trial);
    if (!reader) reader = TracedProcess::of(getpid(), TracedProcess::Purpose::trial);
    QuietOpener opener(process);
    UniqueFd file(reader ? reader->open(named->path, &named->seen, opener).fd.release() : -1);
    const auto stamp = stamp_of(file.get());
    return stamp && stamp->size >= named->size ? std::move(file) : UniqueFd();
  }

  /// Opens the largest of the files that were waited for, on the file system that was waited for most.
  std::vector<UniqueFd> open_largest() const {
    constexpr size_t kMostFiles = 64;
    struct FileSystem {
      Nanos waited = 0;
      std::vector<std::pair<uint64_t, uint32_t>> files;
    };
    std::map<uint64_t, FileSystem> systems;
    for (const auto& [volume, usage] : monitor_.files()) {
      const NamedFile* named = usage.waited > 0 ? capture_.file(volume) : nullptr;
      if (named == nullptr) continue;
      FileSystem& system = systems[named->seen.stored.device];
      system.waited += usage.waited;
      system.files.emplace_back(named->size, volume);
    }
    const auto most =
        std::ranges::max_element(systems, {}, [](const auto& each) { return each.second.waited; });
    // Where lookups make up nearly all of the waiting, a few cold libraries may be on another device.
    if (most == systems.end() || most->second.waited < monitor_.total().waited / 32) return {};
    auto& ranked = most->second.files;
    std::ranges::sort(ranked, std::greater());
    std::vector<UniqueFd> files;
    for (size_t i = 0; i < std::min(ranked.size(), kMostFiles) && ranked[i].first >= ranked[0].first / 64;
         ++i) {
      if (UniqueFd file = open_volume(ranked[i].second)) files.push_back(std::move(file));
    }
    return files;
  }

  const Capture& capture_;
  const Monitor& monitor_;
  std::optional<DeviceCost> device_cost_;
  std::optional<HitCost> hit_cost_;
  bool tried_device_ = false;
  bool tried_hits_ = false;
};

}  // namespace

std::unique_ptr<Trials> make_trials(const Capture& capture, const Monitor& monitor) {
  return std::make_unique<FileTrials>(capture, monitor);
}

}  // namespace pagecast
