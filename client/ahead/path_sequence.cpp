#include "path_sequence.hpp"

#include <pthread.h>

#include <algorithm>
#include <csignal>
#include <system_error>

#include "common/headroom_gauge.hpp"
#include "fetcher.hpp"

namespace pagecast::client {
namespace {

constexpr uint64_t kDefaultMaxBytes = uint64_t{256} << 20;
constexpr uint64_t kLeastBudget = uint64_t{1} << 20;

/// Returns how many forks lie between this process and the one that first asked.
uint64_t count_forks() {
  static std::atomic<uint64_t> forks = 0;
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { ++forks; });
  return forks;
}

/// Returns a quarter of the memory that is free or holds cached files. Pages that were fetched further ahead
/// could be evicted before their turn. It opens files, and so is not for the background thread.
uint64_t affordable_bytes() {
  constexpr Nanos kSurveyEvery = 250 * kMillisecond;
  static std::atomic<Nanos> next_survey = 0;
  static std::atomic<uint64_t> bytes = kLeastBudget;
  if (const Nanos time = coarse_now(); time >= next_survey) {
    next_survey = time + kSurveyEvery;
    try {
      bytes = std::max(kLeastBudget, HeadroomGauge().read().bytes / 4);
    } catch (const std::system_error&) {
      bytes = kLeastBudget;
    }
  }
  return bytes;
}

/// While it lasts, the calling thread takes no signals, and neither will a thread that it starts.
class SignalsHeldBack {
 public:
  SignalsHeldBack() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  SignalsHeldBack(const SignalsHeldBack&) = delete;
  SignalsHeldBack& operator=(const SignalsHeldBack&) = delete;
  ~SignalsHeldBack() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace
}  // namespace pagecast::client

using namespace pagecast::client;

pagecast_ahead::pagecast_ahead(const pagecast_ahead_options& options)
    : max_bytes_(options.max_bytes != 0 ? options.max_bytes : kDefaultMaxBytes),
      forks_(count_forks()),
      window_(options.lag, (options.flags & PAGECAST_AHEAD_DROP) != 0) {
  pagecast::plain_call();
  const SignalsHeldBack held_back;
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "pagecast-ahead");
    try {
      follow();
    } catch (const std::bad_alloc&) {
      // The reader goes on without prefetch.
      const std::scoped_lock lock(mutex_);
      stopping_ = true;
      work_ended_.notify_all();
    }
  });
}

pagecast_ahead::~pagecast_ahead() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  work_came_.notify_one();
  thread_.join();
}

bool pagecast_ahead::inherited() const { return forks_ != count_forks(); }

/// Makes a change to the window under the lock, and wakes the thread if it has work, or else its waiters.
template <typename Change>
void pagecast_ahead::update(const Change& change) {
  const uint64_t budget = std::min(max_bytes_, affordable_bytes());
  std::unique_lock lock(mutex_);
  window_.set_budget(budget);
  change();
  if (!has_work()) return work_ended_.notify_all();
  lock.unlock();
  work_came_.notify_one();
}

void pagecast_ahead::append(const char* const* paths, const pagecast_range* ranges, size_t count) {
  update([&] {
    for (size_t i = 0; i < count; ++i)
      window_.append(paths[i], ranges != nullptr ? ranges[i] : pagecast_range{0, PAGECAST_TO_END});
  });
}

bool pagecast_ahead::advance(uint64_t position) {
  bool within = false;
  update([&] {
    within = position <= window_.appended();
    if (within) window_.advance(position);
  });
  return within;
}

bool pagecast_ahead::wait(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  return work_ended_.wait_for(lock, timeout, [this] { return stopping_ || (!working_ && !has_work()); });
}

pagecast_ahead_stats pagecast_ahead::stats() const {
  const std::scoped_lock lock(mutex_);
  pagecast_ahead_stats stats = counts_;
  stats.appended = window_.appended();
  stats.late = window_.handled() - stats.advised - stats.resident - stats.failed;
  return stats;
}

void pagecast_ahead::follow() {
  Fetcher fetcher(stopping_);
  Window::Batch batch;
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    work_came_.wait(lock, [&] { return stopping_ || has_work() || fetcher.is_busy(); });
    const bool fetches = window_.can_fetch();
    if (fetches) window_.next_fetches(batch);
    const std::vector<PathRead> drops = window_.can_drop() ? window_.take_drops() : std::vector<PathRead>();
    working_ = true;
    lock.unlock();

    fetcher.drop(drops);
    const std::vector<uint64_t> bytes = fetches ? fetcher.fetch(batch) : std::vector<uint64_t>();
    fetcher.close_file();
    if (!fetches && drops.empty() && fetcher.is_busy()) fetcher.finish_one();

    lock.lock();
    working_ = fetcher.is_busy();
    if (fetches) window_.on_fetched(batch.first, bytes);
    counts_ = fetcher.counts();
    if (!has_work()) work_ended_.notify_all();
  }
}
