#include "replay/linux/linux_cache.hpp"

#include "replay/linux/steered_kernel.hpp"

namespace pagecast {

LinuxCache::LinuxCache(uint32_t cache_pages, uint64_t readahead, const Timing& timing, const Volumes& volumes,
                       bool steered)
    : volumes_(volumes),
      device_(timing, counts_),
      kernel_(cache_pages, readahead, timing.page_shift, counts_,
              [this](PageRun pages) { device_.read(pages); }) {
  for (size_t volume = 0; volume < volumes.size(); ++volume)
    files_.push_back({.extent = volumes.extent(volume)});
  if (!steered) return;
  steering_ =
      std::make_unique<SteeredKernel>(SteeredKernel::Feed::shim, kernel_, cache_pages, timing.page_shift,
                                      [this](PageId page) { return &files_[volumes_.number_of(page)]; });
}

LinuxCache::~LinuxCache() = default;

void LinuxCache::play_stretch(std::span<const Step> steps, const Predictions* /*predictions*/) {
  for (const Step& step : steps) {
    if (!kernel_.has_pages_left()) {
      request_ = {step.page, step.request_pages - step.place};
      started_ = device_.now();
      device_bytes_ = counts_.device_bytes;
      kernel_.begin(files_[volumes_.number_of(step.page)], request_);
    }
    step.write != 0 ? kernel_.write_page() : device_.wait_for(kernel_.read_page());
    if (kernel_.has_pages_left()) continue;
    kernel_.end(step.write == 0, step.ends_mid_page != 0);
    if (steering_ && step.write == 0) steer(request_);
    device_.end_request(step.request_pages);
  }
}

void LinuxCache::steer(PageRun pages) {
  const Nanos now = device_.now();
  while (steering_->next_poll() <= now) steering_->poll();
  const uint64_t fetched = (counts_.device_bytes - device_bytes_) >> device_.page_shift();
  device_.spend(steering_->on_read({.pages = pages,
                                    .started = started_,
                                    .ended = now,
                                    .waited = now > started_,
                                    .fetched = static_cast<uint32_t>(fetched)}));
}

}  // namespace pagecast
