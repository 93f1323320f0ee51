#include "cache/session/sequence_feed.hpp"

#include "common/store_if_changed.hpp"
#include "policy/hinted_sequence.hpp"

namespace pagecast {

bool SequenceFeed::pull(uint64_t limit) {
  // Reads of other clients wait while this runs.
  constexpr uint64_t kStepsPerTurn = 2048;
  uint64_t available = std::min(reader_.available(channel_.sequence), kStepsPerTurn);
  if (available == 0 && rest_.count == 0) return false;
  HintedSequence& sequence = pool_.engine().sequence(source_);
  // The far future serves only eviction and lost readers. Without either, the device comes first.
  const bool far_enough =
      sequence.strays() == 0 && sequence.pending() > 2 * uint64_t{pool_.engine().reach()} + kStepsPerTurn;
  if (far_enough && pool_.filling() && pool_.engine().resident() < pool_.engine().potential()) return false;
  uint64_t room = std::min(sequence.make_room(limit), kStepsPerTurn);
  if (room == 0) return false;

  std::vector<PageRun> reads;
  while (room > 0 && (rest_.count > 0 || available > 0)) {
    if (rest_.count == 0) {
      --available;
      const uint64_t position = reader_.position();
      const protocol::HintedRead read = reader_.take(channel_.sequence);
      const CachedFile* file = handles_.find_hinted(read.handle, position);
      if (file == nullptr || !file->readable() || position < cancelled_before_) continue;
      rest_ = clip(read.first, read.count, *file, pool_.memory().geometry().page_shift);
      rest_.first = page_id(file->id, rest_.first);
    }
    const uint64_t count = std::min(room, rest_.count);
    if (count > 0) reads.push_back({rest_.first, count});
    rest_ = {rest_.first + count, rest_.count - count};
    room -= count;
  }
  if (!reads.empty()) sequence.append(reads);
  reader_.give_back(channel_.sequence);
  return true;
}

void SequenceFeed::report() {
  // After this many the client is doing something else, and a sample shows if it comes back.
  constexpr uint64_t kStraysToGiveUp = 4096;
  const HintedSequence* sequence = pool_.engine().find_sequence(source_);
  const uint64_t strays = sequence == nullptr ? 0 : sequence->strays();
  const uint32_t following =
      sequence != nullptr && sequence->pending() > 0 && strays < kStraysToGiveUp ? 1 : 0;
  store_if_changed(channel_.sequence_strays, strays);
  store_if_changed(channel_.following_sequence, following);
}

void SequenceFeed::cancel(uint64_t position) {
  cancelled_before_ = position;
  rest_ = {};
  pool_.engine().end_sequence(source_);
  report();
}

void SequenceFeed::cancel(const CachedFile& file) {
  if (file_of(rest_.first) == file.id) rest_ = {};
  if (HintedSequence* sequence = pool_.engine().find_sequence(source_)) sequence->cancel(file.id);
}

void SequenceFeed::tidy() {
  const HintedSequence* sequence = pool_.engine().find_sequence(source_);
  if (sequence != nullptr && sequence->pending() == 0) pool_.engine().end_sequence(source_);
}

}  // namespace pagecast
