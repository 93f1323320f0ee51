#include "replay/linux/steered_kernel.hpp"

namespace pagecast {
namespace {

constexpr Nanos kPollEvery = 500 * kMicrosecond;
constexpr Nanos kTimeToReport = 100;
constexpr Nanos kTimeOfACall = 2 * kMicrosecond;

}  // namespace

SteeredKernel::SteeredKernel(Feed feed, ReadPath& kernel, uint32_t cache_pages, uint32_t page_shift,
                             FindFile find_file)
    : feed_(feed),
      kernel_(kernel),
      cache_pages_(cache_pages),
      find_file_(std::move(find_file)),
      advisor_({.memory_pages = cache_pages, .page_shift = page_shift, .advice_waits = feed == Feed::shim}) {}

Nanos SteeredKernel::on_read(const advisor::Read& read) {
  reads_.push_back(read);
  return kTimeToReport + (feed_ == Feed::shim ? kTimeOfACall * static_cast<Nanos>(give_advice()) : 0);
}

void SteeredKernel::poll() {
  const Nanos now = std::exchange(next_poll_, next_poll_ + kPollEvery);
  if (reads_.empty() && !advisor_.is_backed_up()) return;
  const uint64_t cached = kernel_.cached_pages();
  advisor_.set_memory(cache_pages_, cache_pages_ - cached, /*is_limited=*/true);
  for (const advisor::Read& read : reads_) {
    advisor_.on_read(read);
    if (feed_ == Feed::shim) advisor_.on_given(read.process, read.ended);
  }
  reads_.clear();
  advisor_.advise(now, advice_);
  if (advisor::Eviction& eviction = *advisor_.eviction(); victims_.empty() && eviction.wants_drops(now)) {
    eviction.on_settled(UINT64_MAX);
    eviction.choose(now, cache_pages_ - cached, cached, victims_);
  }
  if (feed_ == Feed::probes) give_advice();
}

size_t SteeredKernel::give_advice() {
  const size_t calls = victims_.size() + advice_.readahead.size() + advice_.fetches.size();
  dropped_pages_ += kernel_.cached_pages();
  for (const advisor::Reclaimer::Victim& victim : victims_) kernel_.dont_need(victim.pages);
  dropped_pages_ -= kernel_.cached_pages();
  for (const advisor::ReadaheadSetting& setting : advice_.readahead) {
    if (ReadPath::OpenFile* file = find_file_(page_id(setting.file, kPagesPerFile - 1)))
      file->random = !setting.on;
  }
  for (const advisor::Fetch& fetch : advice_.fetches) {
    ReadPath::OpenFile* file = find_file_(fetch.pages.first);
    advisor_.on_fetched(fetch.pages.count, file != nullptr ? kernel_.will_need(*file, fetch.pages) : 0);
  }
  victims_.clear();
  advice_.readahead.clear();
  advice_.fetches.clear();
  return calls;
}

}  // namespace pagecast
