// Looks ahead of the program. walk.cpp follows it.

#include <algorithm>
#include <utility>

#include "advisor/first_pass/walk.hpp"
#include "common/advisor/constants.hpp"

namespace pagecast::advisor {

Walk::Chore Walk::chore_for(Chore::Kind kind, const Folder& folder, const TreeEntry& entry,
                            int64_t due) const {
  return {.kind = kind,
          .path = folder.path + '/' + entry.name,
          .due = due,
          .inode = entry.inode,
          .pages = entry.offered,
          .asks_of_content = opens_files_,
          .file_kind = entry.kind};
}

void Walk::ask_to_list(Folder& folder, int64_t due) {
  if (folder.stage >= Folder::Stage::listing) return;
  folder.stage = Folder::Stage::listing;
  ++unanswered_;
  chores_.push_back({Chore::Kind::list, folder.path, due});
}

void Walk::plan_file(const Folder& folder, TreeEntry& entry, int64_t due) {
  using Stage = TreeEntry::Stage;
  const bool is_witness = entry.stage == Stage::fresh
                              ? appetite_.needs_witness(entry.kind)
                              : entry.stage == Stage::examined && appetite_.wants_content(entry.kind) &&
                                    appetite_.needs_large_witness(entry.pages);
  if (entry.stage == Stage::fresh) entry.stage = Stage::met;
  if (!is_witness && (entry.stage != Stage::met || !appetite_.wants_name(entry.kind))) return;
  entry.stage = Stage::examining;
  ++unanswered_;
  chores_.push_back(chore_for(is_witness ? Chore::Kind::swear : Chore::Kind::examine, folder, entry, due));
}

void Walk::plan_ahead(const Cursor& cursor, uint64_t most_pages) {
  constexpr uint64_t kFilesToMerge = 128;
  const uint64_t lead = std::min(2 * kEntriesInAFolder + 4 * cursor.passed, kMostEntriesAhead);
  uint64_t entries = 0;
  uint64_t pages = 0;
  const Folder* last_folder = nullptr;
  std::vector<std::tuple<Folder*, TreeEntry*, int64_t>> ready;
  bool has_ended = true;
  traverse(cursor.at, cursor.top, cursor.descends, [&](Folder& folder, TreeEntry& entry) {
    // A folder's files are neighbours on the disk, in whatever order they are taken.
    const bool is_same_folder = std::exchange(last_folder, &folder) == &folder && !entry.is_folder;
    has_ended = entries < (is_same_folder ? 2 * lead : lead) && pages < most_pages;
    if (!has_ended) return false;
    const int64_t due = passed_ + static_cast<int64_t>(entries++);
    if (entry.is_folder) {
      Folder& child = folder.child(entry);
      ask_to_list(child, due);
      if (child.stage != Folder::Stage::listed) entries += kEntriesInAFolder;
      return true;
    }
    if (entry.stage < TreeEntry::Stage::examining) plan_file(folder, entry, due);
    pages += entry.offered;
    if (entry.stage == TreeEntry::Stage::examined && entry.pages > 0 && appetite_.wants_content(entry.kind)) {
      pages += appetite_.pages_of(entry.pages);
      ready.emplace_back(&folder, &entry, due);
    }
    return true;
  });
  // The next folder may be outside the top, and only its listing can show that it is near.
  Folder* above = has_ended ? root_.descend(cursor.top, /*may_add=*/true)->parent : nullptr;
  if (above != nullptr && cursor.passed >= kEntriesInAFolder) ask_to_list(*above, passed_);

  if (ready.empty()) return;
  const auto slack = static_cast<uint64_t>(std::get<int64_t>(ready.front()) - passed_);
  if (ready.size() < std::max(kFilesToMerge, lead / 4) && slack > entries / 2 && !has_ended) return;
  if (ready.size() < kFilesToMerge && slack > kFilesToMerge && unanswered_ > 0) return;
  for (const auto& [folder, entry, due] : ready) {
    plan_file(*folder, *entry, due);
    if (entry->stage != TreeEntry::Stage::examined) continue;
    entry->stage = TreeEntry::Stage::done;
    entry->offered = std::min(appetite_.pages_of(entry->pages), most_pages);
    offered_pages_ += entry->offered;
    chores_.push_back(chore_for(Chore::Kind::fetch, *folder, *entry, due));
  }
}

std::vector<Walk::Chore> Walk::plan(uint64_t most_pages) {
  for (const Cursor& cursor : cursors_) {
    if (is_trusted() && cursor.passed > 0) plan_ahead(cursor, most_pages);
  }
  return std::exchange(chores_, {});
}

}  // namespace pagecast::advisor
