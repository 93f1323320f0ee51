#include "cache/pool/follower.hpp"

#include "cache/session/handles.hpp"

namespace pagecast {

Follower::Follower(Pool& pool, Statistics& statistics, uid_t uid)
    : pool_(pool),
      statistics_(statistics),
      source_(statistics.add_client({.uid = uid, .name = "(captured)"})) {}

Follower::~Follower() {
  for (const auto& [fd, entry] : files_) {
    if (entry.file != nullptr) pool_.files().close(*entry.file);
  }
  statistics_.retire_client(source_);
}

void Follower::add(CapturedRead read) {
  constexpr size_t kMostWaiting = 65536;
  if (waiting_.size() == kMostWaiting) waiting_.pop_front();
  waiting_.push_back(std::move(read));
}

void Follower::poll() {
  constexpr uint64_t kPagesPerStep = 64;
  constexpr int kStepsPerTurn = 256;
  const uint32_t shift = pool_.memory().geometry().page_shift;
  for (int step = 0; step < kStepsPerTurn && !waiting_.empty() && pool_.contents().has_room_for_fills();
       ++step) {
    CapturedRead& read = waiting_.front();
    CachedFile* file = open(read.file);
    const PageRun asked = pages_touched(read.offset, read.length, shift);
    const PageRun pages = file != nullptr && file->readable()
                              ? clip(asked.first, std::min(asked.count, kPagesPerStep), *file, shift)
                              : PageRun();
    if (pages.count > 0) pool_.on_captured_read({.file = file, .pages = pages, .source = source_});
    if (pages.count < kPagesPerStep || pages.count == asked.count) {
      waiting_.pop_front();
    } else {
      read.length -= (pages.end() << shift) - read.offset;
      read.offset = pages.end() << shift;
    }
  }
}

CachedFile* Follower::open(const std::shared_ptr<UniqueFd>& fd) {
  const auto [entry, is_new] = files_.try_emplace(fd);
  if (is_new) entry->second.file = pool_.files().open(fd->get()).file;
  if (entry->second.file != nullptr) entry->second.file->warmed = true;
  entry->second.used = true;
  return entry->second.file;
}

void Follower::tidy() {
  for (auto entry = files_.begin(); entry != files_.end();) {
    auto& [file, used] = entry->second;
    if (std::exchange(used, false)) {
      if (file != nullptr) pool_.files().retry(*file);
      ++entry;
    } else {
      if (file != nullptr) pool_.files().close(*file);
      entry = files_.erase(entry);
    }
  }
}

}  // namespace pagecast
