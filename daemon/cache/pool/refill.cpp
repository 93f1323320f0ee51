#include "cache/pool/refill.hpp"

#include <fcntl.h>

#include "cache/session/handles.hpp"

namespace pagecast {

std::vector<SavedState::File> list_files(const Pool& pool) {
  std::vector<SavedState::File> files;
  for (const auto& file : pool.files().files()) {
    // Other file systems could keep the next daemon waiting, or would lose the pages at its close.
    if (!file || file->frames.empty() || file->coherence != Coherence::by_stamp) continue;
    auto& saved = files.emplace_back(
        SavedState::File{file->path, file->stamp.identity.inode, file->stamp.changed, file->stats.hits});
    saved.pages.reserve(file->frames.size);
    for (FrameId frame = file->frames.oldest; frame != kNoFrame; frame = pool.files().next_frame(frame))
      saved.pages.push_back({index_of(pool.engine().page_in(frame)), 1});
  }
  return files;
}

CachedFile* Refill::open(const SavedState::File& saved) {
  // A client once proved that the pool's user may read it. That holds only for the very same file.
  const UniqueFd place(::open(saved.path.c_str(), O_PATH | O_CLOEXEC));
  const auto stamp = stamp_of(place.get());
  if (!stamp || stamp->identity.inode != saved.inode || stamp->changed != saved.changed ||
      coherence_of(place.get()) != Coherence::by_stamp) {
    return nullptr;
  }
  const auto facts = opener_.examine(place.get());
  const QuietFile file = facts ? opener_.open(place.get(), *facts, QuietOpener::Use::content) : QuietFile();
  return file ? pool_.files().open(file.fd.get()).file : nullptr;
}

void Refill::close() {
  if (CachedFile* file = std::exchange(file_, nullptr)) {
    pool_.contents().flush();
    file->refilled = file->opens == 1;
    pool_.files().close(*file);
  }
  next_run_ = 0;
  rest_ = {};
}

bool Refill::fetch_some() {
  constexpr uint64_t kAtOnce = 128;
  Engine& engine = pool_.engine();
  if (pool_.growth().available_frames() > 0) pool_.growth().make_room(1);
  const uint64_t count = std::min<uint64_t>({rest_.count, kAtOnce, engine.free_frames()});
  Engine::Proposal proposal{.pages = {page_id(file_->id, rest_.first), count}, .budgeted = false};
  const uint64_t done =
      engine.offer(proposal) == Engine::Verdict::blocked ? count - proposal.pages.count : count;
  rest_ = {rest_.first + done, rest_.count - done};
  return count > 0;
}

void Refill::poll() {
  // Clients wait while this runs.
  constexpr int kStepsPerTurn = 8;
  const uint32_t shift = pool_.memory().geometry().page_shift;
  for (int step = 0; step < kStepsPerTurn && !done() && pool_.contents().has_room_for_fills(); ++step) {
    const SavedState::File& saved = files_[next_];
    if (file_ == nullptr) file_ = open(saved);
    if (file_ == nullptr || !file_->readable() || (rest_.count == 0 && next_run_ == saved.pages.size())) {
      close();
      ++next_;
      continue;
    }
    if (rest_.count == 0) {
      const PageRun run = saved.pages[next_run_++];
      const PageRun pages = pages_touched(run.first << shift_, run.count << shift_, shift);
      rest_ = clip(pages.first, pages.count, *file_, shift);
    }
    if (rest_.count > 0 && !fetch_some()) {
      close();
      next_ = files_.size();
    }
  }
}

}  // namespace pagecast
