#include <sys/resource.h>

#include <algorithm>

#include "base/process.hpp"
#include "report/progress.hpp"
#include "scout/resources.hpp"
#include "tools/warming.hpp"

namespace pagecast {
namespace {

class KernelLoader {
 public:
  explicit KernelLoader(const WorkingSet& set) : set_(set), room_(set.room >> shift_) {}

  void add(std::span<const WorkingSet::Extent> extents) {
    const uint32_t number = extents.front().file;
    QuietFile opened = refused_.contains(number) ? QuietFile{.obstacle = refused_[number]}
                                                 : opener_.open(set_.files[number]);
    if (!opened) return void(refused_[number] = opened.obstacle);
    const auto file = std::make_shared<const scout::OpenFile>(std::move(opened));
    if (file->facts().shown_device != device_ || files_in_batch_ >= most_files_) flush();
    device_ = file->facts().shown_device;
    fetcher_ = &resources_.device(device_).fetcher;
    ++files_in_batch_;
    for (const WorkingSet::Extent& extent : extents) {
      const PageRun pages = pages_touched(extent.offset, extent.length, shift_);
      result_.bytes_read += extent.length;
      // The program would have had the gap read by the kernel's readahead, and one read is cheaper than two.
      const bool follows = !batch_.empty() && batch_.back().file == file;
      const uint64_t gap =
          follows ? pages.first - std::min(pages.first, batch_.back().pages.end()) : UINT64_MAX;
      if (gap > std::min(room_, advisor::kLongestFetch)) {
        batch_.push_back({file, pages});
      } else {
        room_ -= gap;
        batch_.back().pages.count =
            std::max(pages.end(), batch_.back().pages.end()) - batch_.back().pages.first;
      }
    }
  }

  WarmResult finish() {
    flush();
    wait_until(0);
    for_each_file(set_, set_.extents.size(), [&](std::span<const WorkingSet::Extent> extents) {
      if (refused_.contains(extents.front().file)) return;
      ++result_.files;
      count_resident(extents);
    });
    result_.refused = refused_.size();
    for (const auto& [file, obstacle] : refused_) ++result_.obstacles[obstacle];
    return result_;
  }

 private:
  void wait_until(uint64_t tasks) {
    while (errand_->tasks > tasks) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      resources_.survey(now(), 0);
      progress_.update(std::min(ratio(errand_->fetched << shift_, set_.bytes), 1.0));
    }
  }

  void flush() {
    if (batch_.empty()) return;
    // Each batch that waits keeps its files open.
    wait_until(fetcher_->under_way() + 2);
    fetcher_->read_sorted(0, errand_, std::exchange(batch_, {}));
    files_in_batch_ = 0;
  }

  void count_resident(std::span<const WorkingSet::Extent> extents) {
    QuietFile opened = opener_.open(set_.files[extents.front().file]);
    const bool is_there = static_cast<bool>(opened);
    const scout::OpenFile file(std::move(opened));
    for (const WorkingSet::Extent& extent : extents) {
      const PageRun pages = pages_touched(extent.offset, extent.length, shift_);
      const uint64_t missing =
          is_there && file.is_visible() ? pages.count - std::min(pages.count, file.count(pages)) : 0;
      result_.bytes += extent.length - std::min(extent.length, missing << shift_);
      if (!is_there || !file.is_visible()) result_.unchecked += extent.length;
    }
  }

  const WorkingSet& set_;
  uint32_t shift_ = machine_page_shift();
  uint64_t room_;
  size_t most_files_ = std::clamp<size_t>(descriptor_limit() / 64, 4, 1024);
  QuietOpener opener_{getpid()};
  Progress progress_{"warming"};
  std::shared_ptr<scout::Errand> errand_ = std::make_shared<scout::Errand>();
  scout::Resources resources_{{}};
  dev_t device_ = 0;  // these two are of the batch
  scout::Fetcher* fetcher_ = nullptr;
  std::vector<scout::Extent> batch_;
  size_t files_in_batch_ = 0;
  std::map<uint32_t, Obstacle> refused_;
  WarmResult result_;
};

}  // namespace

WarmResult warm_kernel(const WorkingSet& set) {
  constexpr size_t kRounds = 4;
  raise_to_hard_limit(RLIMIT_NOFILE);
  KernelLoader loader(set);
  // The order matters only to those who cannot wait for a long load.
  for_each_file(set, std::max<size_t>(set.extents.size() / kRounds, 65536),
                [&](std::span<const WorkingSet::Extent> extents) { loader.add(extents); });
  return loader.finish();
}

}  // namespace pagecast
