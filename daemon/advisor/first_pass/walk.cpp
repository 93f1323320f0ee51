// Follows the program. walk_plan.cpp looks ahead of it.

#include "advisor/first_pass/walk.hpp"

#include <algorithm>
#include <utility>

#include "base/units.hpp"
#include "common/advisor/constants.hpp"

namespace pagecast::advisor {
namespace {

constexpr int kScoreToTrust = 5;
constexpr int kHighestScore = 24;

/// Returns the name of the entry of the folder that leads to the path.
std::string_view step_towards(std::string_view path, std::string_view folder) {
  path.remove_prefix(folder.size() + 1);
  return path.substr(0, path.find('/'));
}

}  // namespace

bool Walk::is_trusted() const { return scores_[best_] >= kScoreToTrust; }

double Walk::used_share() const {
  return ratio(passed_pages_, offered_pages_) * ratio(read_witnesses_ + 1, wanted_witnesses_ + 1);
}

TreeEntry* Walk::find_entry(std::string_view path) {
  Folder* folder = root_.descend(parent_of(path), /*may_add=*/false);
  return folder == nullptr ? nullptr : folder->find(path.substr(folder->path.size() + 1));
}

/// Whether the program is reading in a folder that it had listed and left.
bool Walk::has_come_back(const Sighting& file) {
  const Folder* folder = root_.descend(file.folder(), /*may_add=*/false);
  return folder != nullptr && folder->was_listed_by_program && !is_within(last_folder_, folder->path) &&
         !is_within(folder->path, last_folder_);
}

/// Only the listings still hold.
void Walk::begin_second_pass() {
  is_second_pass_ = true;
  appetite_ = {};
  scores_ = {};
  cursors_.clear();
  root_.reopen();
}

void Walk::on_sightings(std::vector<Sighting> sightings) {
  constexpr size_t kMostCursors = 8;
  const uint64_t before = sightings_;
  for (Sighting& sighting : sightings) {
    if (!sighting.is_folder && !is_second_pass_ && has_come_back(sighting)) begin_second_pass();
    if (sighting.is_folder && is_second_pass_) continue;
    // Programs keep the folders above them open.
    const auto is_below = [&](const Sighting& other) {
      return other.path.size() > sighting.path.size() && is_within(other.path, sighting.path);
    };
    if (std::ranges::any_of(sightings, is_below) || std::ranges::any_of(cursors_, is_below, &Cursor::at) ||
        sightings_ - before == kMostCursors)
      continue;
    opens_files_ |= !sighting.is_folder;
    ++sightings_;
    if (sighting.is_folder) {
      root_.descend(sighting.path, /*may_add=*/true)->was_listed_by_program = true;
      last_folder_ = sighting.path;
    }
    const auto nearness = [&](const Cursor& cursor) {
      return std::tuple(cursor.seen_at <= before, common_folder(cursor.at.path, sighting.path).size(),
                        cursor.seen_at);
    };
    const auto nearest = std::ranges::max_element(cursors_, {}, nearness);
    if (nearest != cursors_.end() && nearest->seen_at <= before) advance(*nearest, sighting);
    if (nearest == cursors_.end() || nearest->seen_at != sightings_)
      cursors_.push_back({sighting, std::string(sighting.folder()), 0, sightings_});
  }
  std::erase_if(cursors_, [&](const Cursor& cursor) { return sightings_ - cursor.seen_at >= kMostCursors; });
}

/// Leaves the cursor alone if the sighting seems to be no part of its walk.
void Walk::advance(Cursor& cursor, Sighting sighting) {
  const std::string parting(common_folder(cursor.at.path, sighting.path));
  const bool is_inside = is_within(parting, cursor.top);
  if (sighting.path != cursor.at.path) {
    const std::optional<bool> is_forward = parting == cursor.at.path ? true : vote(cursor.at, sighting);
    const uint64_t most = is_inside ? 4 * kMostEntriesAhead : 8 * kEntriesInAFolder;
    const auto passed = is_forward == true ? pass(cursor, sighting, most) : std::nullopt;
    if (!passed && !is_inside) return;
    if (!is_inside) cursor.top = parting;
    if (is_forward == false) cursor.passed /= 2;
    cursor.passed += passed.value_or(0);
    cursor.descends |= sighting.folder() != cursor.at.folder();
  }
  cursor.at = std::move(sighting);
  cursor.seen_at = sightings_;
}

std::optional<bool> Walk::vote(const Sighting& from, const Sighting& to) {
  Folder& folder = *root_.descend(common_folder(from.path, to.path), /*may_add=*/true);
  if (folder.path == to.path) return {};
  // Most programs that are seen in a folder twice are not working through it.
  if (folder.stage == Folder::Stage::unknown && !is_trusted()) {
    folder.stage = Folder::Stage::noticed;
    return {};
  }
  ask_to_list(folder, passed_);
  const TreeEntry* one = folder.find(step_towards(from.path, folder.path));
  const TreeEntry* other = folder.find(step_towards(to.path, folder.path));
  if (one == nullptr || other == nullptr) return {};
  for (size_t number = 0; number < scores_.size(); ++number) {
    const bool holds = Folder::precedes(*one, *other, TreeOrder::numbered(number));
    scores_[number] = std::clamp(scores_[number] + (holds ? 1 : -2), 0, kHighestScore);
  }
  const auto highest = std::ranges::max_element(scores_);
  if (*highest > scores_[best_]) best_ = highest - scores_.begin();
  return Folder::precedes(*one, *other, order());
}

std::optional<uint64_t> Walk::pass(const Cursor& cursor, const Sighting& to, uint64_t most) {
  Folder& folder = *root_.descend(to.folder(), /*may_add=*/true);
  const TreeEntry* goal = find_entry(to.path);
  std::vector<std::pair<Folder*, TreeEntry*>> between;
  uint64_t entries = 0;
  // Of a folder that is not listed, nothing lies between.
  bool is_reached = is_within(to.path, cursor.at.folder()) &&
                    root_.descend(cursor.at.folder(), /*may_add=*/true)->stage != Folder::Stage::listed;
  const bool descends = cursor.descends || to.folder() != cursor.at.folder();
  traverse(cursor.at, common_folder(cursor.at.folder(), folder.path), descends,
           [&](Folder& parent, TreeEntry& entry) {
             const Folder* child = entry.is_folder ? &parent.child(entry) : nullptr;
             const bool is_unlisted = child != nullptr && child->stage != Folder::Stage::listed;
             is_reached = &entry == goal || (is_unlisted && is_within(folder.path, child->path));
             entries += is_unlisted && !is_reached ? kEntriesInAFolder : 1;
             between.emplace_back(&parent, &entry);
             return !is_reached && entries < most;
           });
  if (!is_reached) return {};
  // The program may not be done with the last.
  if (!between.empty()) between.pop_back();
  if (TreeEntry* last = cursor.at.is_folder ? nullptr : find_entry(cursor.at.path))
    on_passed(*root_.descend(cursor.at.folder(), /*may_add=*/true), *last);
  for (const auto& [parent, entry] : between) {
    on_passed(*parent, *entry);
    parent->was_listed_by_program |= to.is_folder;
  }
  passed_ += static_cast<int64_t>(entries);
  return entries;
}

void Walk::on_passed(const Folder& folder, TreeEntry& entry) {
  passed_pages_ += std::exchange(entry.offered, 0);
  if (std::exchange(entry.stage, TreeEntry::Stage::done) != TreeEntry::Stage::witness) return;
  Chore& chore = chores_.emplace_back(chore_for(Chore::Kind::hear, folder, entry, passed_));
  chore.asks_of_name = entry.name_was_cold;
  chore.asks_of_content = entry.content_was_cold && opens_files_;
}

/// Goes on from a sighting, in the program's order, until `visit` returns false or the top folder ends.
void Walk::traverse(const Sighting& from, std::string_view top, bool descends, const Visit& visit) {
  std::string_view path = from.path;
  Folder* folder = root_.descend(from.folder(), /*may_add=*/true);
  for (; folder != nullptr && folder->path.size() >= top.size(); folder = folder->parent) {
    const bool is_start = folder->path == path;
    const TreeEntry* after = is_start ? nullptr : folder->find(step_towards(path, folder->path));
    if (is_trusted()) ask_to_list(*folder, passed_);
    if ((is_start || after != nullptr) && !traverse_folder(*folder, after, descends, visit)) return;
  }
}

bool Walk::traverse_folder(Folder& folder, const TreeEntry* after, bool descends, const Visit& visit) {
  return std::ranges::all_of(folder.sorted(order(), after), [&](TreeEntry* entry) {
    if (!entry->is_folder) return visit(folder, *entry);
    return !descends ||
           (visit(folder, *entry) && traverse_folder(folder.child(*entry), nullptr, descends, visit));
  });
}

void Walk::on_listed(const std::string& path, std::vector<TreeEntry> entries) {
  --unanswered_;
  entries_ += entries.size() + 1;
  root_.descend(path, /*may_add=*/true)->set_entries(std::move(entries));
}

void Walk::on_examined(const Chore& chore, const Finding& finding) {
  --unanswered_;
  TreeEntry* entry = find_entry(chore.path);
  if (entry == nullptr || entry->stage != TreeEntry::Stage::examining) return;
  entry->pages = finding.pages;
  entry->name_was_cold = finding.name_is_cold;
  entry->content_was_cold = finding.content_is_cold;
  entry->stage = chore.kind != Chore::Kind::swear                  ? TreeEntry::Stage::examined
                 : finding.name_is_cold || finding.content_is_cold ? TreeEntry::Stage::witness
                                                                   : TreeEntry::Stage::done;
}

void Walk::on_heard(const Chore& chore, const Appetite::Testimony& testimony) {
  if (testimony.pages_read && testimony.pages > 0 && appetite_.wants_content(chore.file_kind)) {
    ++wanted_witnesses_;
    read_witnesses_ += *testimony.pages_read > 0 ? 1 : 0;
  }
  appetite_.learn(chore.file_kind, testimony);
}

}  // namespace pagecast::advisor
