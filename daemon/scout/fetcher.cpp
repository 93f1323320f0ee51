#include "scout/fetcher.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace pagecast::scout {
namespace {

/// Takes off the extents what one request of the device's usual size holds, or a few scattered ones.
std::vector<Extent> take_piece(std::deque<Extent>& extents) {
  std::vector<Extent> piece;
  size_t requests = 0;
  for (uint64_t room = advisor::kLongestFetch; room > 0 && !extents.empty();) {
    Extent& next = extents.front();
    const bool merges =
        !piece.empty() && piece.back().place && *piece.back().place + piece.back().pages.count == next.place;
    if (!merges &&
        (++requests > advisor::kMostRequestsInAPiece || (!piece.empty() && next.pages.count > room)))
      break;
    const uint64_t taken = std::min(room, next.pages.count);
    piece.push_back({next.file, {next.pages.first, taken}, next.place});
    room -= taken;
    next.pages = {next.pages.first + taken, next.pages.count - taken};
    if (next.place) *next.place += taken;
    if (next.pages.count == 0) extents.pop_front();
  }
  return piece;
}

/// Leaves out what is resident, so that the last page is one to wait for. Returns the pages that are missing.
uint64_t trim(std::vector<Extent>& piece) {
  uint64_t missing = 0;
  std::erase_if(piece, [&](Extent& extent) {
    const uint64_t resident = extent.file->count(extent.pages);
    if (resident >= extent.pages.count) return true;
    missing += extent.pages.count - resident;
    while (resident > 0 && extent.pages.count > 1 && extent.file->holds(extent.pages.end() - 1))
      --extent.pages.count;
    return false;
  });
  return missing;
}

rusage usage_of_thread() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage;
}

}  // namespace

Fetcher::~Fetcher() {
  Lock lock(mutex_);
  is_stopping_ = true;
  lock.unlock();
  has_work_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Fetcher::look_up(Priority priority, const std::shared_ptr<Errand>& errand, std::function<void()> work) {
  add(priority, {errand, std::move(work), {}});
}

void Fetcher::read(Priority priority, const std::shared_ptr<Errand>& errand, std::vector<Extent> extents) {
  std::erase_if(extents, [](const Extent& extent) { return extent.pages.count == 0; });
  if (!extents.empty())
    add(priority, {errand, {}, {std::move_iterator(extents.begin()), std::move_iterator(extents.end())}});
}

void Fetcher::read_sorted(Priority priority, const std::shared_ptr<Errand>& errand,
                          std::vector<Extent> extents) {
  for (Extent& extent : extents) extent.place = extent.file->place_on_device(extent.pages.first);
  std::ranges::sort(extents, {}, [](const Extent& extent) {
    return std::tuple(extent.place, extent.file->facts().key.inode, extent.pages.first);
  });
  read(priority, errand, std::move(extents));
}

void Fetcher::add(Priority priority, Task task) {
  const Lock lock(mutex_);
  if (task.errand->is_cancelled) return;
  ++task.errand->tasks;
  tasks_.emplace(priority, std::move(task));
  wake_another();
}

void Fetcher::drop_cancelled() {
  const Lock lock(mutex_);
  std::erase_if(tasks_, [](const auto& entry) {
    Errand& errand = *entry.second.errand;
    return errand.is_cancelled && (--errand.tasks, true);
  });
}

bool Fetcher::is_idle() const {
  const Lock lock(mutex_);
  return tasks_.empty() && throttle_.is_idle();
}

size_t Fetcher::under_way() const {
  const Lock lock(mutex_);
  return threads_.size() - idle_threads_;
}

void Fetcher::set_neighbours(double rate) {
  const Lock lock(mutex_);
  throttle_.meter().set_neighbours(rate);
}

bool Fetcher::can_start() {
  return !tasks_.empty() && !is_submitting_ &&
         threads_.size() - idle_threads_ < advisor::most_tasks(throttle_.meter().latency()) &&
         throttle_.has_room(now());
}

void Fetcher::wake_another() {
  if (is_stopping_ || !can_start()) return;
  if (idle_threads_ > 0) return has_work_.notify_one();
  try {
    if (threads_.size() < most_threads_) {
      threads_.emplace_back([this] { serve(); });
      ++idle_threads_;
    }
  } catch (const std::system_error&) {
    most_threads_ = std::max<size_t>(threads_.size(), 1);
  }
}

void Fetcher::serve() {
  Lock lock(mutex_);
  while (true) {
    has_work_.wait(lock, [this] { return is_stopping_ || can_start(); });
    if (is_stopping_) return;
    --idle_threads_;
    Task& first = tasks_.begin()->second;
    const std::shared_ptr<Errand> errand = first.errand;
    if (first.work) {
      run_lookup(tasks_.extract(tasks_.begin()).mapped(), lock);
    } else {
      std::vector<Extent> piece = take_piece(first.extents);
      if (first.extents.empty()) {
        tasks_.erase(tasks_.begin());
      } else {
        ++errand->tasks;
      }
      run_read(*errand, std::move(piece), lock);
    }
    --errand->tasks;
    ++idle_threads_;
  }
}

void Fetcher::run_lookup(Task& task, Lock& lock) {
  advisor::Throttle::Ticket ticket = throttle_.start_prefetch(1, now());
  wake_another();
  lock.unlock();
  const rusage before = usage_of_thread();
  const Nanos start = now();
  if (!task.errand->is_cancelled) std::exchange(task.work, {})();
  const Nanos end = now();
  const rusage after = usage_of_thread();
  lock.lock();
  // Without a read of its own it has waited for a lock, or else for a server.
  const Nanos each = (end - start) / std::max(after.ru_nvcsw - before.ru_nvcsw, 1L);
  const bool has_read = after.ru_inblock > before.ru_inblock || each > throttle_.meter().latency() / 2;
  ticket.started = end - each;
  has_read&& after.ru_nvcsw > before.ru_nvcsw ? throttle_.on_end(ticket, end) : throttle_.forget(ticket);
}

void Fetcher::run_read(Errand& errand, std::vector<Extent> piece, Lock& lock) {
  uint64_t pages = 0;
  for (const Extent& extent : piece) pages += extent.pages.count;
  const advisor::Throttle::Ticket ticket = throttle_.start_prefetch(pages, now());
  const Nanos usual = throttle_.meter().latency();
  is_submitting_ = true;
  lock.unlock();
  if (errand.is_cancelled) piece.clear();
  const rusage before = usage_of_thread();
  const uint64_t missing = trim(piece);
  advise_together(piece);
  const bool is_visible = std::ranges::all_of(piece, &OpenFile::is_visible, &Extent::file);
  const bool has_read = missing > 0 && (is_visible || usage_of_thread().ru_inblock > before.ru_inblock ||
                                        piece.back().file->facts().storage == Storage::network);
  if (has_read) errand.fetched += missing;
  lock.lock();
  is_submitting_ = false;
  if (!has_read) return throttle_.forget(ticket);
  wake_another();
  lock.unlock();
  const bool can_wait = piece.back().file->leaves_no_trace();
  can_wait ? piece.back().file->wait_for(piece.back().pages.end() - 1)
           : std::this_thread::sleep_for(std::chrono::nanoseconds(usual));
  const Nanos end = now();
  piece.clear();
  lock.lock();
  can_wait ? throttle_.on_end(ticket, end) : throttle_.forget(ticket);
}

}  // namespace pagecast::scout
