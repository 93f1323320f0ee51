#include "scout/trickler.hpp"

#include <sys/prctl.h>

#include <algorithm>

#include "base/random.hpp"

namespace pagecast::scout {
namespace {

/// Returns how long the device takes over so many single pages at once, from all over the file.
Nanos time_scattered_reads(const OpenFile& file, int reads, Random& random) {
  constexpr int kTries = 16;
  std::vector<uint64_t> pages;
  for (int tries = 0; std::ssize(pages) < reads; ++tries) {
    const uint64_t page = random.below(file.pages());
    if (tries >= kTries * reads || (file.count({page, 1}) == 0 && !file.data_in({page, 1}).empty()))
      pages.push_back(page);
  }
  const Nanos start = now();
  for (const uint64_t page : pages) file.advise({page, 1});
  for (const uint64_t page : pages) file.wait_for(page);
  return now() - start;
}

/// Returns the median of three such times, since one may meet a resident page or a busy processor.
Nanos usual_time(const OpenFile& file, int reads, Random& random) {
  std::array<Nanos, 3> times{};
  for (Nanos& time : times) time = time_scattered_reads(file, reads, random);
  std::ranges::sort(times);
  return times[1];
}

}  // namespace

Trickler::~Trickler() {
  Lock lock(mutex_);
  is_stopping_ = true;
  lock.unlock();
  has_changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

bool Trickler::wants_more() const {
  const Lock lock(mutex_);
  return queue_.size() < 2;
}

void Trickler::add(const std::shared_ptr<Errand>& errand, Extent extent) try {
  const Lock lock(mutex_);
  if (!thread_.joinable()) thread_ = std::thread([this] { serve(); });
  ++errand->tasks;
  queue_.emplace_back(errand, std::move(extent));
  if (queue_.size() == 1) has_changed_.notify_one();
} catch (const std::system_error&) {
  errand->is_cancelled = true;
}

std::vector<Extent> Trickler::take_back(Errand& errand) {
  const Lock lock(mutex_);
  std::vector<Extent> rest;
  std::erase_if(queue_, [&](const auto& entry) {
    if (entry.first.get() != &errand) return false;
    rest.push_back(entry.second);
    --errand.tasks;
    return true;
  });
  return rest;
}

std::optional<advisor::FillPrices> Trickler::prices() const {
  const Lock lock(mutex_);
  return trickle_.prices();
}

void Trickler::on_full_speed(uint64_t pages, Nanos time) {
  const Lock lock(mutex_);
  trickle_.on_full_speed(pages, time);
}

void Trickler::serve() {
  prctl(PR_SET_TIMERSLACK, 10 * kMicrosecond);
  Lock lock(mutex_);
  while (true) {
    has_changed_.wait(lock, [this] { return is_stopping_ || !queue_.empty(); });
    if (is_stopping_) return;
    if (fetcher_.is_idle()) {
      read_piece(lock);
    } else {
      has_changed_.wait_for(lock, std::chrono::milliseconds(1));
    }
  }
}

void Trickler::read_piece(Lock& lock) {
  const std::shared_ptr<Errand> errand = queue_.front().first;
  Extent& rest = queue_.front().second;
  std::shared_ptr<const OpenFile> file = rest.file;
  PageRun piece{rest.pages.first, std::min(rest.pages.count, advisor::kLongestFetch)};
  rest.pages = {piece.end(), rest.pages.count - piece.count};
  if (rest.pages.count == 0) {
    queue_.pop_front();
  } else {
    ++errand->tasks;
  }
  if (!trickle_.has_had_trial()) {
    lock.unlock();
    Random random(file->facts().key.inode + static_cast<uint64_t>(now()));
    const Nanos one = usual_time(*file, 1, random);
    const Nanos several = usual_time(*file, advisor::Trickle::kReadsInTrial, random);
    lock.lock();
    trickle_.on_trial(one, several);
  }
  lock.unlock();
  const uint64_t missing = piece.count - std::min(piece.count, file->count(piece));
  const Nanos start = now();
  if (missing > 0) {
    while (piece.count > 1 && file->count({piece.end() - 1, 1}) > 0) --piece.count;
    file->advise(piece);
    file->wait_for(piece.end() - 1);
  }
  const Nanos latency = now() - start;
  file.reset();
  errand->fetched += missing;
  --errand->tasks;
  lock.lock();
  if (missing > advisor::kLongestFetch / 2) trickle_.on_piece(latency);
  const std::chrono::nanoseconds pause(trickle_.prices() ? trickle_.pause() * static_cast<Nanos>(missing) /
                                                               static_cast<Nanos>(advisor::kLongestFetch)
                                                         : 0);
  if (pause > std::chrono::microseconds(10))
    has_changed_.wait_for(lock, pause, [this] { return is_stopping_; });
}

}  // namespace pagecast::scout
