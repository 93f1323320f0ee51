// A pin rule names a path, so a file keeps its pins only while it is at that path.

#include <fcntl.h>

#include <utility>

#include "cache/coherence/file_table.hpp"

namespace pagecast {
namespace {

bool is_at_path(FileIdentity file, const std::string& path) {
  const UniqueFd place(::open(path.c_str(), O_PATH | O_CLOEXEC));
  const auto stamp = place ? stamp_of(place.get()) : std::nullopt;
  return stamp && stamp->identity == file;
}

}  // namespace

void FileTable::follow_pinned_path(const CachedFile& file) {
  // A container's paths may mean nothing here.
  if (!is_at_path(file.stamp.identity, file.path)) return;
  const auto [known, is_new] = pinned_paths_.try_emplace(file.path, file.stamp.identity);
  if (known->second != file.stamp.identity) unpin(std::exchange(known->second, file.stamp.identity));
  // The daemon checks nothing while it has no clients, and this file may need the quota now.
  if (context_.pins.used + file.pages(memory_.geometry().page_shift) > context_.pins.quota + file.frames.size)
    check_pinned_paths();
  // Files that come and go between two checks must not fill the list.
  if (is_new && pinned_paths_.size() > 2 * by_identity_.size())
    std::erase_if(pinned_paths_, [&](const auto& item) { return !by_identity_.contains(item.second); });
}

void FileTable::check_pinned_paths() {
  constexpr size_t kPathsPerCheck = 32;
  auto next = pinned_paths_.upper_bound(last_checked_path_);
  if (next == pinned_paths_.end()) next = pinned_paths_.begin();
  for (size_t left = kPathsPerCheck; left > 0 && next != pinned_paths_.end(); --left) {
    const auto [path, identity] = *next;
    last_checked_path_ = path;
    const auto known = by_identity_.find(identity);
    // It may have been opened since under another pinned path.
    const bool goes_by_it = known != by_identity_.end() && find(known->second)->path == path;
    if (goes_by_it && is_at_path(identity, path)) {
      ++next;
      continue;
    }
    next = pinned_paths_.erase(next);
    if (goes_by_it) unpin(identity);
  }
}

void FileTable::unpin(FileIdentity identity) {
  const auto known = by_identity_.find(identity);
  if (known == by_identity_.end()) return;
  // A closed file is forgotten with its last page.
  const std::shared_ptr<CachedFile> file = files_[known->second];
  if (std::exchange(file->treatment.pinned, false)) drop_pages(*file);
}

}  // namespace pagecast
