#include "replay/linux/folio_cache.hpp"

#include <cassert>
#include <cmath>
#include <utility>

#include "base/units.hpp"

namespace pagecast {
namespace {

/// SWAP_CLUSTER_MAX: the pages that one pass of reclaim frees.
constexpr uint64_t kReclaimPass = 32;
constexpr size_t kFewestNodes = 4096;

}  // namespace

FolioCache::FolioCache(uint32_t capacity, uint32_t page_shift, CacheCounts& counts)
    : capacity_(capacity),
      counts_(counts),
      most_nodes_(kFewestNodes),
      inactive_ratio_(
          std::max(static_cast<uint32_t>(std::sqrt(10 * ((uint64_t{capacity} << page_shift) / kGiB))), 1U)) {
  assert(capacity > 0);
}

FolioCache::Page& FolioCache::make_entry(PageId page) {
  if (Page* entry = find_entry(page)) return *entry;
  latest_number_ = page / kNodePages;
  latest_ = &nodes_[latest_number_];
  return (*latest_)[page % kNodePages];
}

void FolioCache::add(Folio folio, PageRun demanded) {
  const PageRun pages = folio.pages;
  assert(pages.count <= capacity_);
  while (active_pages_ + inactive_pages_ + pages.count > capacity_) reclaim();
  if (nodes_.size() > most_nodes_) forget_old_shadows();

  // A folio that would have stayed, had the active list given up its room, competes with that list at once.
  const Page first = make_entry(pages.first);
  folio.active = first.state == Page::State::shadow && age_ - first.value <= active_pages_;
  if (folio.active) {
    age_ += static_cast<uint32_t>(pages.count);
    refaulted_ = true;
  }

  if (free_folios_.empty()) {
    free_folios_.push_back(static_cast<uint32_t>(folios_.size()));
    folios_.emplace_back();
    links_.reserve(folios_.size());
  }
  const uint32_t number = free_folios_.back();
  free_folios_.pop_back();
  folios_[number] = folio;
  links_.push(folio.active ? active_ : inactive_, number);
  (folio.active ? active_pages_ : inactive_pages_) += pages.count;
  for (PageId page = pages.first; page != pages.end(); ++page) {
    assert(find(page) == nullptr);
    make_entry(page) = {number, demanded.contains(page) ? Page::State::demanded : Page::State::prefetched};
    counts_.prefetched += demanded.contains(page) ? 0 : 1;
  }
}

void FolioCache::mark_accessed(const Page& page) {
  Folio& folio = folio_of(page);
  if (!std::exchange(folio.referenced, true) || folio.active) return;
  folio.referenced = false;
  folio.active = true;
  links_.move(inactive_, active_, page.value);
  inactive_pages_ -= folio.pages.count;
  active_pages_ += folio.pages.count;
  age_ += static_cast<uint32_t>(folio.pages.count);
}

void FolioCache::drop(PageRun pages) {
  for (PageId id = pages.first; id != pages.end(); ++id) {
    const Page* first = find(id);
    if (first == nullptr) continue;
    const uint32_t number = first->value;
    const Folio& folio = folios_[number];
    bool stays = folio.pages.first != id || folio.pages.end() > pages.end();
    for (PageId page = id; !stays && page != folio.pages.end(); ++page) stays = find(page)->dirty;
    if (stays) continue;
    links_.erase(folio.active ? active_ : inactive_, number);
    (folio.active ? active_pages_ : inactive_pages_) -= folio.pages.count;
    free_folios_.push_back(number);
    for (PageId page = id; page != folio.pages.end(); ++page) *find_entry(page) = {};
  }
}

void FolioCache::reclaim() {
  if (pass_left_ == 0) {
    pass_left_ = kReclaimPass;
    deactivating_ = std::exchange(refaulted_, false) || inactive_pages_ * inactive_ratio_ < active_pages_;
  }
  if (inactive_.empty()) deactivate();
  const uint32_t victim = inactive_.oldest;
  const PageRun pages = folios_[victim].pages;
  // Each list is scanned in proportion to its length.
  if (deactivating_) to_deactivate_ += ratio(pages.count * active_pages_, inactive_pages_);
  while (to_deactivate_ >= 1 && !active_.empty()) deactivate();

  links_.erase(inactive_, victim);
  inactive_pages_ -= pages.count;
  free_folios_.push_back(victim);
  for (PageId page = pages.first; page != pages.end(); ++page) {
    Page& entry = *find_entry(page);
    counts_.writebacks += entry.dirty ? 1 : 0;
    entry = {age_, Page::State::shadow};
  }
  age_ += static_cast<uint32_t>(pages.count);
  pass_left_ -= std::min(pass_left_, pages.count);
}

void FolioCache::deactivate() {
  // It keeps its reference, so one more read brings it back.
  Folio& folio = folios_[active_.oldest];
  links_.move(active_, inactive_, active_.oldest);
  folio.active = false;
  active_pages_ -= folio.pages.count;
  inactive_pages_ += folio.pages.count;
  to_deactivate_ -= static_cast<double>(folio.pages.count);
  if (active_.empty()) to_deactivate_ = 0;
}

void FolioCache::forget_old_shadows() {
  const auto matters = [this](const Page& page) {
    return page.state > Page::State::shadow ||
           (page.state == Page::State::shadow && age_ - page.value <= capacity_);
  };
  absl::erase_if(nodes_, [&](const auto& node) { return std::ranges::none_of(node.second, matters); });
  latest_ = nullptr;
  most_nodes_ = std::max(kFewestNodes, 2 * nodes_.size());
}

}  // namespace pagecast
