#include "monitor/trials.hpp"

#include <algorithm>
#include <map>

#include "base/file_stamp.hpp"
#include "capture/capture.hpp"
#include "capture/traced_process.hpp"
#include "monitor/device_trial.hpp"
#include "monitor/hit_trial.hpp"
#include "monitor/monitor.hpp"

namespace pagecast {
namespace {

class FileTrials final : public Trials {
 public:
  FileTrials(const Capture& capture, const Monitor& monitor) : capture_(capture), monitor_(monitor) {}

  std::optional<DeviceCost> device(uint64_t pages) override {
    const auto [known, is_new] = device_costs_.try_emplace(pages);
    if (is_new) known->second = time_device(open_most_fetched(), pages << monitor_.page_shift());
    return known->second;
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

  /// Opens the files that the device has read the most of, or a sample of them if they are many.
  std::vector<UniqueFd> open_most_fetched() const {
    constexpr size_t kMostFiles = 256;
    std::vector<std::pair<uint64_t, uint32_t>> ranked;
    for (const auto& [volume, usage] : monitor_.files()) {
      if (usage.device_bytes > 0 && volume != Monitor::kOthers)
        ranked.emplace_back(usage.device_bytes, volume);
    }
    std::ranges::sort(ranked, std::greater());
    std::vector<UniqueFd> files;
    for (size_t i = 0; i < std::min(ranked.size(), kMostFiles) && ranked[i].first >= ranked[0].first / 4;
         ++i) {
      if (UniqueFd file = open_volume(ranked[i].second)) files.push_back(std::move(file));
    }
    return files;
  }

  const Capture& capture_;
  const Monitor& monitor_;
  std::map<uint64_t, std::optional<DeviceCost>> device_costs_;
  std::optional<HitCost> hit_cost_;
  bool tried_hits_ = false;
};

}  // namespace

std::unique_ptr<Trials> make_trials(const Capture& capture, const Monitor& monitor) {
  return std::make_unique<FileTrials>(capture, monitor);
}

}  // namespace pagecast
