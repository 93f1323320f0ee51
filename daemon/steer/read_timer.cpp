#include "steer/read_timer.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {
namespace {

/// No read from the kernel's cache takes so long.
constexpr Nanos kShortestWait = 15 * kMicrosecond;
/// A stall whose thread was silent for longer has had its end go unseen.
constexpr Nanos kLongestWait = kSecond;

}  // namespace

ReadTimer::Thread& ReadTimer::thread_for(SourceId id) {
  Thread& slot = threads_[id % threads_.size()];
  if (slot.id != id) slot = {.id = id};
  return slot;
}

void ReadTimer::begin(const advisor::Read& stall) {
  Thread& thread = thread_for(stall.thread);
  // A rare long pause says little about the next.
  const Nanos pause =
      std::clamp<Nanos>(stall.started - thread.last_ended, 0, 8 * thread.pause + kShortestWait);
  thread.pause += (pause - thread.pause) / 4;
  thread.waiting = stall;
}

std::optional<advisor::Read> ReadTimer::end(SourceId id, Nanos time) {
  Thread& thread = thread_for(id);
  std::optional<advisor::Read> read = std::exchange(thread.waiting, {});
  if (!read) return {};
  read->ended = time - read->started < kLongestWait ? std::max(time, read->started) : read->started;
  read->fetched = std::exchange(thread.fetched, 0);
  read->waited = read->fetched > 0 || read->ended - read->started > kShortestWait;
  thread.last_ended = time;
  return read;
}

advisor::Read ReadTimer::time_hit(advisor::Read hit) {
  Thread& thread = thread_for(hit.thread);
  const Nanos gap = hit.ended - std::exchange(thread.last_ended, hit.ended);
  if (gap >= 0 && gap < thread.pause) thread.pause += (gap - thread.pause) / 16;
  hit.waited = gap > 2 * thread.pause + kShortestWait && gap < kLongestWait;
  hit.started = hit.waited ? hit.ended - gap + thread.pause : hit.ended;
  hit.is_estimate = true;
  hit.fetched = std::exchange(thread.fetched, 0);
  return hit;
}

advisor::Read ReadTimer::without_end(advisor::Read stall) {
  Thread& thread = thread_for(stall.thread);
  thread.waiting.reset();
  stall.fetched = std::exchange(thread.fetched, 0);
  return stall;
}

}  // namespace pagecast
