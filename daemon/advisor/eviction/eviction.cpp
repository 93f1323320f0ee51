#include "advisor/eviction/eviction.hpp"

namespace pagecast::advisor {

Eviction::Eviction(uint64_t capacity, bool sees_insertions)
    : reclaimer_(capacity), sees_insertions_(sees_insertions) {
  reclaimer_.set_sees_hits(!sees_insertions);
}

bool Eviction::on_insert(PageRun folio, bool mapped, Nanos time) {
  active_at_ = time;
  return reclaimer_.on_insert(folio, mapped);
}

void Eviction::on_read(Read read, uint64_t run) {
  const bool in_scan = run > 0 && run + read.pages.count >= kScanPages;
  // Only now is the start of the run known to be part of a scan.
  if (in_scan && run <= kScanPages && !sees_insertions_)
    read.pages = {read.pages.first - run, read.pages.count + run};
  if (!sees_insertions_) infer_insertions(read, in_scan);
  const Time before = reclaimer_.now();
  reclaimer_.on_read(read.pages, read.thread, sees_insertions_ && !read.waited);
  if (reclaimer_.now() != before) active_at_ = read.ended;
}

void Eviction::on_fault(PageRun pages, SourceId thread, Nanos time) {
  const Time before = reclaimer_.now();
  reclaimer_.on_fault(pages, thread);
  if (reclaimer_.now() != before) active_at_ = time;
}

void Eviction::infer_insertions(const Read& read, bool in_scan) {
  constexpr size_t kMostSparedGroups = 65536;
  constexpr uint32_t kLargestFolio = 512;
  if (!in_scan) {
    if (spared_.groups() > kMostSparedGroups) spared_ = {};
    if (read.waited && read.pages.count < HotSet::kLongestRead) spared_.insert(read.pages);
    return;
  }
  if (read.fetched > 0) reclaimer_.on_readahead(read.fetched);
  for (PageId first = read.pages.first, end = first; first < read.pages.end(); first = ++end) {
    while (end < read.pages.end() && !spared_.contains(end)) ++end;
    if (const PageRun run{first, end - first}; !reclaimer_.holds(run))
      reclaimer_.on_insert(run, false, kLargestFolio);
  }
}

void Eviction::choose(Nanos now, uint64_t free, uint64_t cached, std::vector<Reclaimer::Victim>& victims) {
  // The kernel keeps some pages that it is asked to drop, and does not say which.
  constexpr Nanos kLongestDrop = 10 * kMillisecond;
  if (now - chosen_at_ > kLongestDrop) unsettled_ = 0;
  const size_t before = victims.size();
  reclaimer_.choose(free + unsettled_, cached, victims);
  if (unsettled_ == 0) chosen_at_ = now;
  for (size_t i = before; i < victims.size(); ++i) unsettled_ += victims[i].pages.count;
}

}  // namespace pagecast::advisor
