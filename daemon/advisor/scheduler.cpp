#include "advisor/scheduler.hpp"

#include <algorithm>
#include <bitset>
#include <ranges>

namespace pagecast::advisor {

void Scheduler::release(Nanos now, bool given, std::vector<Fetch>& fetches, const OnRelease& on_release) {
  expire(now);
  if (waiting_.empty()) return;
  const double window = meter_.window(now);
  const Backlog::Shape shape{kLongestFetch, meter_.widest_gap(), meter_.pages_for(window)};
  const size_t before = reads_under_way_;
  while (!waiting_.empty() && (reads_under_way_ == 0 || cost_under_way_ + 1 <= window)) {
    const Fetch& fetch = fetches.emplace_back(waiting_.take(waiting_.most_urgent(), shape, [&](PageId first) {
      on_release(first, first_serial_ + released_.size());
    }));
    released_.push_back({.time = now,
                         .pages = fetch.pages.count,
                         .pages_before = released_pages_,
                         .cost = meter_.cost(fetch.pages.count),
                         .process = fetch.process,
                         .given = given});
    meter_.on_advised(released_.back().cost);
    released_pages_ += fetch.pages.count;
    not_given_ += given ? 0 : 1;
    ++reads_under_way_;
    cost_under_way_ += released_.back().cost;
  }
  if (reads_under_way_ == before) return;
  released_.back().alone = reads_under_way_ == 1;
  meter_.on_released(cost_under_way_);
}

void Scheduler::on_given(SourceId process, Nanos time) {
  size_t left = not_given_;
  for (auto read = released_.rbegin(); left > 0; ++read) {
    if (read->given) continue;
    --left;
    if (read->process != process || read->time > time) continue;
    read->time = time;
    read->given = true;
    --not_given_;
  }
}

void Scheduler::end(Released& read) {
  if (std::exchange(read.ended, true)) return;
  cost_under_way_ = --reads_under_way_ == 0 ? 0 : cost_under_way_ - read.cost;
}

void Scheduler::expire(Nanos now) {
  const Nanos timeout = meter_.timeout();
  for (; ended_ < released_.size(); ++ended_) {
    Released& read = released_[ended_];
    if (!read.ended && now < read.time + timeout + (read.given ? 0 : timeout + kFeedDelay)) break;
    end(read);
  }
  // The reader may be waiting for one of them after all.
  for (; ended_ > 0 && now > released_.front().time + 8 * (timeout + kFeedDelay); --ended_, ++first_serial_) {
    not_given_ -= released_.front().given ? 0 : 1;
    released_.pop_front();
  }
}

bool Scheduler::on_use(Serial serial, const Read& read) {
  if (serial < first_serial_) return true;
  const size_t index = serial - first_serial_;
  Released& used = released_[index];
  end(used);
  if (!used.given || used.time > (read.is_estimate ? read.ended : read.started)) return false;
  // A read is also slow when its thread is held up, long after the device has finished.
  const Nanos wait = read.waited ? read.ended - read.started : 0;
  const bool waited =
      wait > std::max<Nanos>(read.started - used.time - meter_.timeout(), 0) &&
      (!read.is_estimate || read.ended - used.time < std::max(meter_.timeout(), 2 * meter_.target()));
  if (waited) meter_.on_wait(wait, /*is_stall=*/false);
  if (std::exchange(used.used, true) || !waited) return true;

  DeviceMeter::Sample taken = sample(read, used.time, index);
  taken.pages += static_cast<double>(used.pages);
  taken.advice = used.cost;
  taken.behind_advice = !used.alone || read.is_estimate;
  meter_.on_sample(taken);
  remember(read, 0);
  // Devices serve reads roughly in order.
  for (size_t earlier = ended_; earlier < index; ++earlier) {
    if (released_[earlier].given) end(released_[earlier]);
  }
  return true;
}

void Scheduler::on_stall(const Read& read) {
  if (released_.empty()) meter_.on_stall_without_advice();
  if (read.ended == read.started) return;
  const auto later = std::ranges::find_if(released_ | std::views::reverse, [&](const Released& each) {
    return each.given && each.time <= read.started;
  });
  const auto before = static_cast<size_t>(later.base() - released_.begin());
  DeviceMeter::Sample taken = sample(read, read.started, before);
  const uint64_t pages = std::max<uint64_t>(read.pages.count, read.fetched);
  taken.pages += static_cast<double>(pages);
  taken.behind_advice = before > 0 && released_[before - 1].time > read.started - meter_.timeout() / 2;
  taken.was_held_back = is_backed_up();
  meter_.on_sample(taken);
  if (!released_.empty()) meter_.on_wait(read.ended - read.started, /*is_stall=*/true);
  remember(read, pages);
}

DeviceMeter::Sample Scheduler::sample(const Read& read, Nanos started, size_t before) const {
  DeviceMeter::Sample taken{
      .ended = read.ended, .latency = std::max<Nanos>(read.ended - started, 1), .pages = 0};
  // In a steady state, what was started one latency earlier is what ends during this one.
  auto first = std::partition_point(
      released_.begin(), released_.begin() + static_cast<ptrdiff_t>(before),
      [&](const Released& each) { return each.time <= started - std::min(taken.latency, meter_.timeout()); });
  auto ahead = static_cast<ptrdiff_t>(before) - (first - released_.begin());
  // The oldest may have ended just as this one started.
  if (ahead > 0 && started - first->time > taken.latency - taken.latency / (2 * ahead + 2)) {
    ++first;
    --ahead;
  }
  if (ahead > 0) {
    const Released& last = released_[before - 1];
    taken.reads += static_cast<double>(ahead) * meter_.yield();
    taken.pages += static_cast<double>(last.pages_before + last.pages - first->pages_before) * meter_.yield();
  }
  std::bitset<256> threads;
  for (const Wait& wait : waits_ | std::views::reverse) {
    if (wait.ended <= started - taken.latency) break;
    if (wait.ended <= started) continue;
    taken.reads += wait.pages > 0 ? 1 : 0;
    taken.pages += wait.pages;
    threads.set(wait.thread % threads.size());
  }
  taken.threads = static_cast<double>(threads.set(read.thread % threads.size()).count());
  return taken;
}

void Scheduler::remember(const Read& read, uint64_t pages) {
  constexpr size_t kMostWaits = 256;
  if (waits_.size() == kMostWaits) waits_.pop_front();
  waits_.push_back({read.ended, read.thread, static_cast<uint32_t>(pages)});
}

}  // namespace pagecast::advisor
