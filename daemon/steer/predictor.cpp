#include "steer/predictor.hpp"

#include <algorithm>

#include "policy/registry.hpp"

namespace pagecast {
namespace {

constexpr uint32_t kMirroredFrames = 16384;
/// Larger reads keep the device busy by themselves.
constexpr uint64_t kLargestRequest = 256;

}  // namespace

Predictor::Predictor()
    : engine_(make_policy({"lru", "streams"}), *this, kMirroredFrames), fetch_order_(kMirroredFrames) {}

void Predictor::fetch(FrameId frame, const Access& access) {
  fetch_order_[frame] = ++fetches_;
  batch_.add(access);
}

void Predictor::access(PageRun pages, SourceId source) {
  if (pages.count > kLargestRequest) return;
  const auto count = static_cast<uint32_t>(pages.count);
  request_pages_ = count;
  for (uint32_t place = 0; place < count; ++place)
    engine_.access({.page = pages.first + place, .source = source, .place = place, .request_pages = count});
  engine_.prefetch();
}

bool Predictor::on_stall(PageRun pages, SourceId source) {
  const bool foreseen = awaits(pages.first) || awaits(pages.end() - 1);
  access(pages, source);
  return foreseen;
}

void Predictor::on_read(PageRun pages, SourceId source, bool of_small_file) {
  if (engine_.holds_used(pages.first) && engine_.holds_used(pages.end() - 1)) return;
  // It was learned as one request, in however many reads it is taken.
  while (of_small_file && index_of(pages.first) == 0 && awaits(pages.end())) ++pages.count;
  access(pages, source);
}

size_t Predictor::on_window(PageRun window, SourceId source) {
  std::vector<std::pair<uint64_t, PageId>> awaited;
  for (PageId page = window.first; page < window.end(); ++page) {
    if (awaits(page)) awaited.emplace_back(fetch_order_[engine_.find(page)], page);
  }
  // The fault does not say which page it was for. It is taken to be the one that was expected first; and
  // those expected straight after it will cause no fault of their own.
  std::ranges::sort(awaited);
  size_t taken = 0;
  for (; taken < awaited.size() && awaited[taken].first == awaited[0].first + taken; ++taken)
    access({awaited[taken].second, 1}, source);
  return taken;
}

void Predictor::on_remove(PageRun pages) {
  for (PageId page = pages.first; page < pages.end(); ++page) {
    if (const FrameId frame = engine_.find(page); frame != kNoFrame) engine_.drop(frame);
  }
}

void Predictor::flush(uint64_t most_ahead, const std::function<void(PageRun, SourceId)>& advise) {
  // A pause, the helper's turn, and a burst of reads.
  constexpr Nanos kDelay = 4 * kMillisecond;
  // All that is ahead is wasted when a stream ends, and no device needs more requests than this at once.
  constexpr uint64_t kMostRequests = 1024;
  pacer_.observe(engine_.now(), now());
  engine_.set_lead(static_cast<uint32_t>(std::min<uint64_t>(
      {pacer_.lead(kDelay), most_ahead, kMostRequests * request_pages_, kMirroredFrames / 8})));
  batch_.flush(engine_, advise);
}

}  // namespace pagecast
