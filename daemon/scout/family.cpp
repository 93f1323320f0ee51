// Watches the members. family_fill.cpp fetches for them.

#include "scout/family.hpp"

#include <algorithm>
#include <cctype>

#include "scout/lookups.hpp"

namespace pagecast::scout {
namespace {

constexpr size_t kMostMembers = 512;

}  // namespace

LargeFile* Family::member(const std::string& path, const std::shared_ptr<const ProcessRights>& rights) {
  if (!rights_) rights_ = rights;
  auto known = members_.find(path);
  if (known == members_.end() && members_.size() < kMostMembers) {
    known = members_.emplace(path, Member{LargeFile(path)}).first;
    known->second.may_fill = resources_.rules().allows(Forecast::fill, path);
    known->second.may_scan = resources_.rules().allows(Forecast::scan, path);
  }
  return known == members_.end() ? nullptr : &known->second.file;
}

Nanos Family::held_at() const {
  Nanos latest = 0;
  for (const auto& [path, member] : members_) latest = std::max(latest, member.file.held_at());
  return latest;
}

bool Family::is_busy() const {
  return trickled_->tasks + hurried_->tasks > 0 ||
         std::ranges::any_of(members_, [](const auto& entry) { return entry.second.scans.is_fetching(); });
}

bool Family::open(Member& member) {
  if (member.file.file()) return true;
  if (!(member.may_fill || member.may_scan) || !member.file.open(*rights_)) return false;
  if (device_ == nullptr) device_ = &resources_.device(member.file.file()->facts().shown_device);
  if (!member.number && fill_.add_file(member.file.file()->pages())) {
    member.number = by_number_.size();
    by_number_.push_back(&member);
  }
  if (!member.number || std::exchange(member.is_watched, true)) return true;
  // What has happened since it was closed is not known, and what was filled may have gone again.
  for (advisor::Fill::Region& region : fill_.regions_of(*member.number)) {
    if (region.offered > 0 && member.file.file()->is_visible() &&
        2 * member.file.count({region.pages.first, region.offered}) < region.offered)
      region.offered = 0;
    region.resident.reset();
  }
  return true;
}

void Family::look(Member& member, Nanos missed_at, Nanos now) {
  constexpr Nanos kShareOfTime = 16;
  const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
  const bool has_missed = missed_at > std::exchange(member.looked_at, now);
  if (const double unseen = member.file.look(); unseen > 0) {
    if (member.may_fill) fill_.on_misses(*member.number, unseen, now);
    member.grew_at = now;
  }
  for (advisor::Fill::Region& region : fill_.regions_of(*member.number)) {
    if (region.resident && (region.offered > 0 || region.is_done() || !has_missed)) continue;
    const bool is_scanned = member.scans.cover(region.pages);
    const uint64_t growth =
        fill_.on_count(region, member.file.count(region.pages), member.may_fill && !is_scanned, now);
    if (is_scanned) fill_.dismiss(region);
    if (!is_scanned && growth >= advisor::kLongestFetch / 2)
      member.scans.suspect(member.file, region.pages, now);
    if (growth > 0) member.grew_at = now;
  }
  member.has_missed |= member.grew_at == now;
  if (member.grew_at == 0) member.grew_at = now - 1;
  const Nanos cost = read_clock(CLOCK_THREAD_CPUTIME_ID) - before;
  // The longer its counting has led to nothing, as in a full memory, the less time it gets.
  if (hopeful_at_ == 0 || is_busy()) hopeful_at_ = now;
  member.look_at =
      now + std::max(std::clamp((now - hopeful_at_) / 8, kShareOfTime * cost, 16 * kShareOfTime * cost),
                     std::min((now - member.grew_at) / 4, kSecond / 16));
}

/// Misses in two of them are evidence about the others, which the program may have yet to open.
void Family::find_siblings() {
  const auto has_missed = [](const auto& entry) { return entry.second.has_missed; };
  if (has_sought_siblings_ || std::ranges::count_if(members_, has_missed) < 2) return;
  has_sought_siblings_ = true;
  device_->fetcher.look_up(
      0, std::make_shared<Errand>(),
      [family = weak_from_this(), &resources = resources_, rights = rights_, path = members_.begin()->first] {
        const std::string folder(advisor::parent_of(path));
        std::vector<std::string> siblings;
        for (const advisor::TreeEntry& entry : list_folder(*rights, folder, 64 * kMostMembers)) {
          std::string other = folder + '/' + entry.name;
          if (!entry.is_folder && siblings.size() < kMostMembers &&
              advisor::family_of(other) == advisor::family_of(path) &&
              size_of(*rights, other) >= LargeFile::kSmallest)
            siblings.push_back(std::move(other));
        }
        resources.post([family, siblings] {
          const auto alive = family.lock();
          for (size_t i = 0; alive && i < siblings.size(); ++i) alive->member(siblings[i], nullptr);
        });
      });
}

void Family::step(Nanos missed_at, Nanos now) {
  constexpr Nanos kHeldFor = 20 * kMillisecond;
  const bool is_missing = fill_.is_missing(now);
  if (const Nanos held = held_at(); !rights_ || held == 0 || now - held > (is_missing ? 8 : 1) * kHeldFor)
    return rest();
  for (auto& [path, member] : members_) {
    const bool is_wanted = is_missing || member.is_watched || now - member.file.held_at() <= kHeldFor;
    if (!is_wanted || (now < member.look_at && !member.scans.is_fetching()) || !open(member) ||
        !member.number)
      continue;
    if (now >= member.look_at) {
      look(member, missed_at, now);
    } else if (member.scans.is_fetching()) {
      member.file.look();
    }
    member.scans.step(member.file, *device_, resources_, member.may_scan, now);
  }
  if (device_ == nullptr) return;
  find_siblings();
  fill(now);
  for (auto& [path, member] : members_) {
    if (member.file.file() && member.file.file()->is_borrowed()) member.file.close();
  }
}

void Family::rest() {
  if (!rights_) return;
  hear_witnesses();
  if (device_ != nullptr) device_->trickler.take_back(*trickled_);
  for (std::shared_ptr<Errand>* errand : {&trickled_, &hurried_}) {
    (*errand)->is_cancelled = true;
    filled_before_ += std::exchange(*errand, std::make_shared<Errand>())->fetched;
  }
  hurried_since_ = 0;
  hopeful_at_ = 0;
  for (auto& [path, member] : members_) {
    member.scans.stop();
    member.file.close();
    member.is_watched = false;
  }
  resources_.drop_cancelled();
  rights_.reset();
}

void Family::add_counts(ScoutCounts& counts) const {
  const uint64_t filled = filled_before_ + trickled_->fetched + hurried_->fetched;
  counts[Forecast::fill].fetched += filled;
  counts[Forecast::fill].used += filled * used_parts_ / std::max<uint64_t>(witnessed_parts_, 1);
  for (const auto& [path, member] : members_) {
    counts[Forecast::scan].fetched += member.scans.counts().fetched;
    counts[Forecast::scan].used += member.scans.counts().used;
  }
}

}  // namespace pagecast::scout
