#include "replay/linux/simulated_scout.hpp"

#include <algorithm>

namespace pagecast {
namespace {

using advisor::Fill;
using advisor::kLongestFetch;
using advisor::WideScan;

constexpr Nanos kLookEvery = 4 * kMillisecond;

PageRun take_piece(PageRun& pages) {
  const PageRun piece{pages.first, std::min(pages.count, kLongestFetch)};
  pages = {piece.end(), pages.count - piece.count};
  return piece;
}

}  // namespace

void SimulatedScout::add_file(FileId id, uint64_t pages, const std::string& family) {
  const auto [known, is_new] = family_numbers_.try_emplace(family, families_.size());
  Family& own = is_new ? families_.emplace_back() : families_[known->second];
  if (!own.fill.add_file(pages)) return;
  for (Fill::Region& region : own.fill.regions_of(own.files.size())) region.resident = 0;
  files_[id] = {known->second, own.files.size(), pages};
  own.files.push_back(id);
}

/// Returns whether the pages belong to a scan.
bool SimulatedScout::follow_scans(File& file, PageRun pages, uint64_t run, Nanos now) {
  const uint64_t front = index_of(pages.end());
  std::erase_if(file.scans, [&](const WideScan& scan) { return scan.has_ended(now); });
  if (run < WideScan::kShortestRun) return false;
  const auto scan = std::ranges::find_if(
      file.scans, [&](const WideScan& each) { return each.extent().contains(index_of(pages.first)); });
  if (scan == file.scans.end()) return file.scans.emplace_back(front, now), false;
  scan->on_reached(front, now, judge_);
  if (scan->may_gain() && judge_.allows_trial(now)) scan->start_trial();
  for (PageRun part; (part = scan->take(file.pages, lead_() / 2)).count > 0;) {
    part.first = page_id(file_of(pages.first), part.first);
    while (part.count > 0) queue_.push_back({{take_piece(part)}, &Counts::scanned});
    act_at_ = std::min(act_at_, now);
  }
  return scan->stage() != WideScan::Stage::suspected;
}

void SimulatedScout::on_read(PageRun pages, uint64_t fetched, uint64_t run, Nanos now) {
  const auto found = files_.find(file_of(pages.first));
  if (found == files_.end() || index_of(pages.first) >= found->second.pages) return;
  File& file = found->second;
  const bool is_scanned = follow_scans(file, pages, run, now);
  if (fetched == 0) return;
  const uint64_t region_pages = families_[file.family].fill.regions_of(file.number)[0].pages.count;
  Growth& growth = growth_[{found->first, index_of(pages.first) / region_pages}];
  growth.pages += fetched;
  growth.is_scanned |= is_scanned;
  look_at_ = std::min(look_at_, now + kLookEvery);
}

void SimulatedScout::add_known(std::vector<PageRun> piece, Nanos now) {
  queue_.push_back({std::move(piece), &Counts::known});
  if (act_at_ == kNever) act_at_ = now;
}

void SimulatedScout::advance_to(Nanos time) {
  while (next_time() <= time) look_at_ <= act_at_ ? look() : act();
}

void SimulatedScout::look() {
  for (const auto& [place, growth] : growth_) {
    const File& file = files_.at(place.first);
    Fill& fill = families_[file.family].fill;
    Fill::Region& region = fill.regions_of(file.number)[place.second];
    if (region.offered > 0) continue;
    fill.on_count(region, std::min(region.resident.value_or(0) + growth.pages, region.pages.count),
                  !growth.is_scanned, look_at_);
    if (growth.is_scanned) fill.dismiss(region);
    missing_.insert(file.family);
  }
  growth_.clear();
  if (act_at_ == kNever) act_at_ = look_at_;
  look_at_ = kNever;
}

void SimulatedScout::choose_part() {
  for (auto number = missing_.begin(); number != missing_.end();) {
    Family& family = families_[*number];
    if (const auto offer = family.fill.best(trickle_.prices(), act_at_); offer && spare_() >= Fill::kPart) {
      pace_ = offer->pace;
      if (part_.count > 0) return;
      part_ = Fill::take(*offer->region);
      part_.first = page_id(family.files[offer->region->file], part_.first);
      return;
    }
    number = family.fill.is_missing(act_at_) ? std::next(number) : missing_.erase(number);
  }
}

void SimulatedScout::try_device() {
  const Nanos start = act_at_;
  const Nanos middle = device_.start(start, {1U << 30, 1});
  DeviceQueue copy = device_;
  Nanos end = 0;
  for (uint64_t read = 1; read <= advisor::Trickle::kReadsInTrial; ++read)
    end = copy.start(middle, {read << 20, 1});
  trickle_.on_trial(middle - start, end - middle);
  act_at_ = middle;
}

SimulatedScout::Fetched SimulatedScout::fetch(const Piece& piece) {
  const Fetched fetched = fetch_(piece.runs, act_at_);
  counts_.*piece.count += fetched.pages;
  return fetched;
}

SimulatedScout::Piece SimulatedScout::take_fill() { return {{take_piece(part_)}, &Counts::filled}; }

bool SimulatedScout::has_room() {
  return (!has_threads_ || under_way_.size() < advisor::most_tasks(throttle_.meter().latency())) &&
         throttle_.has_room(act_at_);
}

void SimulatedScout::start_paced(const Piece& piece) {
  const Fetched fetched = fetch(piece);
  if (fetched.pages == 0) return;
  under_way_.emplace_back(throttle_.start_prefetch(fetched.pages, act_at_), fetched.ends);
  act_at_ += fetched.processor;
}

void SimulatedScout::act() {
  constexpr uint64_t kPiecesToTime = 128;
  for (; !under_way_.empty() && under_way_.front().second <= act_at_; under_way_.pop_front())
    throttle_.on_end(under_way_.front().first, under_way_.front().second);
  if (queue_.empty()) choose_part();
  if (queue_.empty() && part_.count == 0) {
    act_at_ = missing_.empty() ? kNever : act_at_ + kMillisecond;
  } else if (queue_.empty() && !trickle_.has_had_trial()) {
    try_device();
  } else if (queue_.empty() && pace_ == Fill::Pace::trickle) {
    const Fetched fetched = fetch(take_fill());
    if (fetched.pages == 0) return;
    trickle_.on_piece(fetched.ends - act_at_);
    act_at_ = fetched.ends + (trickle_.prices() ? trickle_.pause() : 0);
  } else if (!has_room()) {
    act_at_ = under_way_.front().second;
  } else if (!queue_.empty()) {
    start_paced(queue_.front());
    queue_.pop_front();
  } else {
    start_paced(take_fill());
    if (hurried_++ % kPiecesToTime != 0) return;
    if (hurried_ > 1) trickle_.on_full_speed(kPiecesToTime * kLongestFetch, act_at_ - timed_from_);
    timed_from_ = act_at_;
  }
}

}  // namespace pagecast
