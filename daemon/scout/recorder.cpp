#include "scout/recorder.hpp"

#include <algorithm>

#include "base/process.hpp"
#include "scout/large_file.hpp"
#include "scout/lookups.hpp"

namespace pagecast::scout {
namespace {

void append_pages(Profile::Ranges& ranges, PageRun pages, Profile::Heat heat) {
  const uint32_t shift = machine_page_shift() - Profile::kBlockShift;
  append_range(ranges, pages.first << shift, pages.count << shift, heat);
}

/// What is resident stands for what was needed. But a stretch that is all there may have been loaded by a
/// fill or by somebody else, unless the program has read enough to account for it.
Profile::Ranges resident_ranges(const OpenFile& file, uint64_t bytes_read) {
  constexpr uint64_t kStretch = 512;
  constexpr uint64_t kStep = 64 * kStretch;
  const bool explains_all = 2 * bytes_read >= file.count({0, file.pages()}) << machine_page_shift();
  Profile::Ranges ranges;
  for (uint64_t first = 0; first < file.pages() && ranges.size() < Profile::kMostRanges; first += kStretch) {
    if (first % kStep == 0 && file.count({first, kStep}) == 0) {
      first += kStep - kStretch;
      continue;
    }
    const PageRun stretch{first, std::min(kStretch, file.pages() - first)};
    const bool is_doubtful = !explains_all && 8 * file.count(stretch) > 7 * stretch.count;
    for (const PageRun& run : file.resident_in(stretch))
      append_pages(ranges, run, is_doubtful ? Profile::kColdest : Profile::kNeeded);
  }
  return ranges;
}

}  // namespace

Recorder::Note* Recorder::find_or_add(const std::string& path, bool is_folder,
                                      const std::shared_ptr<const ProcessRights>& rights) {
  if (const auto known = numbers_.find(path); known != numbers_.end()) return &notes_[known->second];
  const auto is_below = [&](std::string_view folder) { return advisor::is_within(path, folder); };
  if (notes_.size() == Profile::kMostEntries || !path.starts_with('/') ||
      std::ranges::any_of(std::array{"/proc", "/sys", "/dev"}, is_below) ||
      !rules_.allows(Forecast::profile, path))
    return nullptr;
  numbers_.emplace(path, notes_.size());
  return &notes_.emplace_back(Note{{path, is_folder, rights->domain().uid}, rights});
}

void Recorder::note(const std::string& path, bool is_folder,
                    const std::shared_ptr<const ProcessRights>& rights) {
  find_or_add(path, is_folder, rights);
}

void Recorder::note_order(const std::string& path, std::span<const PageRun> reads) {
  const auto known = numbers_.find(path);
  if (known == numbers_.end()) return;
  const uint32_t shift = machine_page_shift() - Profile::kBlockShift;
  for (const PageRun& read : reads)
    notes_[known->second].order.push_back({read.first << shift, read.count << shift});
  ordered_reads_ += reads.size();
  if (ordered_reads_ < Profile::kLongestOrder * 5 / 4) return;
  for (Note& note : notes_) {
    const auto oldest = std::ssize(note.order) / 5;
    note.order.erase(note.order.begin(), note.order.begin() + oldest);
    ordered_reads_ -= oldest;
  }
}

void Recorder::merge_orders_into(Profile& profile, const Profile& at_start) const {
  if (ordered_reads_ == 0) return;
  std::unordered_map<std::string_view, const Profile::Order*> earlier;
  for (const Profile::Entry& entry : at_start.entries) earlier.emplace(entry.path, &entry.order);
  const Profile::Order none;
  for (Profile::Entry& entry : profile.entries) {
    const auto known = numbers_.find(entry.path);
    if (known == numbers_.end() || notes_[known->second].order.empty()) continue;
    const auto before = earlier.find(entry.path);
    entry.order = merge_orders(before == earlier.end() ? none : *before->second, notes_[known->second].order);
  }
  profile.trim();
}

void Recorder::on_look(const WatchedProcess& process) {
  for (const WatchedProcess::Held& held : process.held()) {
    const bool is_large = !held.is_folder && held.size >= LargeFile::kSmallest;
    Note* note = held.is_new || is_large ? find_or_add(held.path, held.is_folder, process.rights()) : nullptr;
    if (note != nullptr && is_large && process.missed_at() != 0) note->is_read_cold = true;
  }
}

void Recorder::sample_mappings(WatchedProcess& process) {
  constexpr uint64_t kLongestMapping = 16 * kGiB;
  const uint32_t shift = machine_page_shift();
  for (const MappedRange& range : process.mappings()) {
    Note* note = find_or_add(range.path, /*is_folder=*/false, process.rights());
    if (note == nullptr || range.length > kLongestMapping) continue;
    Profile::Ranges touched;
    for (const PageRun& run : process.present_in(range.address, range.length >> shift))
      append_pages(touched, {(range.offset >> shift) + run.first, run.count}, Profile::kNeeded);
    note->entry.ranges = merge_ranges(note->entry.ranges, touched, /*is_whole=*/false);
  }
}

Profile Recorder::merge_into(Profile earlier, bool is_cold, uint64_t bytes_read) {
  std::unordered_map<std::string, size_t> places;
  for (size_t i = 0; i < earlier.entries.size(); ++i) places.emplace(earlier.entries[i].path, i);
  // A new entry goes after the one that was noted before it.
  std::multimap<size_t, Profile::Entry> added;
  size_t before = 0;
  for (Note& note : notes_) {
    const auto known = places.find(note.entry.path);
    Profile::Ranges seen = std::exchange(note.entry.ranges, {});
    if (known != places.end()) before = known->second + 1;
    if (known == places.end() && (note.is_merged || !is_on_storage(*note.rights, note.entry.path))) continue;
    Profile::Entry& entry =
        known == places.end() ? added.emplace(before, note.entry)->second : earlier.entries[known->second];
    entry.user = note.entry.user;
    entry.heat = std::max(entry.heat, Profile::kNeeded);
    note.is_merged = true;
    const auto file = std::exchange(note.is_read_cold, false) && is_cold
                          ? OpenFile::open(*note.rights, entry.path)
                          : nullptr;
    if (file) seen = merge_ranges(seen, resident_ranges(*file, bytes_read), /*is_whole=*/false);
    if (!seen.empty()) entry.ranges = merge_ranges(entry.ranges, seen, is_cold);
  }
  Profile merged;
  auto next = added.begin();
  for (size_t i = 0; i <= earlier.entries.size(); ++i) {
    for (; next != added.end() && next->first == i; ++next) merged.entries.push_back(std::move(next->second));
    if (i < earlier.entries.size() && earlier.entries[i].heat >= Profile::kColdest)
      merged.entries.push_back(std::move(earlier.entries[i]));
  }
  merged.trim();
  return merged;
}

}  // namespace pagecast::scout
