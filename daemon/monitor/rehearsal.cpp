#include "monitor/rehearsal.hpp"

#include <queue>

#include "advisor/first_pass/room.hpp"

namespace pagecast {
namespace {

using Feed = SteeredKernel::Feed;

/// For a miss that the watch did not have.
constexpr uint64_t kUsualReadahead = 128 * kKiB;

/// Threads that follow one another, as the processes of a script do.
struct Lane {
  std::vector<uint32_t> steps;
  size_t next = 0;
  uint32_t thread = UINT32_MAX;  ///< of the last step
  PageRun run;                   ///< the forward run that it is in
  bool is_reading = false;
  std::optional<advisor::Read> read;
};

std::vector<Lane> make_lanes(const Transcript& transcript) {
  std::vector<Lane> lanes;
  std::multimap<Nanos, size_t> by_end;
  std::vector<std::optional<size_t>> lane_of(transcript.threads().size());
  for (uint32_t index = 0; index < transcript.steps().size(); ++index) {
    const uint32_t thread = transcript.steps()[index].thread;
    std::optional<size_t>& lane = lane_of[thread];
    if (!lane) {
      const auto later = by_end.lower_bound(transcript.threads()[thread].began);
      lane = later == by_end.begin() ? lanes.size() : by_end.extract(std::prev(later)).mapped();
      if (lane == lanes.size()) lanes.emplace_back();
      by_end.emplace(transcript.threads()[thread].ended, *lane);
    }
    lanes[*lane].steps.push_back(index);
  }
  return lanes;
}

class Stage {
 public:
  Stage(const Transcript& transcript, const KnownFiles& files, const Staging& staging)
      : transcript_(transcript),
        files_(files),
        staging_(staging),
        memory_(static_cast<uint32_t>(std::clamp<uint64_t>(staging.memory_pages, 256, UINT32_MAX / 2))),
        device_(staging.device, staging.page_shift),
        kernel_(memory_, staging.reads_ahead ? kUsualReadahead : 0, staging.page_shift, counts_,
                [this](PageRun pages) { plugged_.push_back(pages), ++counts_.device_reads; }),
        scout_(
            device_, [this](std::span<const PageRun> runs, Nanos now) { return fetch_ahead(runs, now); },
            [this] { return spare(); },
            [this] { return advisor::longest_lead(memory_, spare(), staging_.page_shift); }),
        lanes_(make_lanes(transcript)) {
    for (const auto& [id, file] : files) {
      if (staging.scouts && file.is_large) scout_.add_file(id, file.pages, advisor::family_of(file.path));
    }
    if (!staging.scouts) scout_.submit_freely();
    if (!staging.feed) return;
    steering_.emplace(*staging.feed, kernel_, memory_, staging.page_shift,
                      [this](PageId page) { return files_.contains(file_of(page)) ? &open(page) : nullptr; });
    if (!staging.recalls_order) return;
    std::vector<PageRun> order;
    for (const Transcript::Step& step : transcript.steps()) {
      if (order.size() < advisor::kShortestHistory && is_large(step) && step.ahead_count > 0)
        order.push_back(step.pages());
    }
    steering_->advisor().recall(order);
  }

  Rehearsal run() {
    for (uint32_t lane = 0; lane < lanes_.size(); ++lane) schedule(lane, 0);
    Effort before_last_third;
    while (!events_.empty()) {
      const auto [time, index] = events_.top();
      events_.pop();
      advance_to(time);
      if (Lane& lane = lanes_[index]; std::exchange(lane.is_reading, !lane.is_reading)) {
        schedule(index, time + end_step(lane, time));
        if (++done_ == transcript_.steps().size() * 2 / 3) before_last_third = effort_;
      } else {
        events_.emplace(start_step(lane, time), index);
      }
    }
    const Effort& from = before_last_third;
    return {.whole = effort_,
            .last_third = {effort_.work - from.work, effort_.setup - from.setup, effort_.sleep - from.sleep,
                           effort_.background - from.background, effort_.device_reads - from.device_reads,
                           effort_.device_pages - from.device_pages},
            .scouted = scout_.counts(),
            .foreseen_pages = steering_ ? steering_->advisor().counts().used_pages : 0,
            .dropped_pages = steering_ ? steering_->dropped_pages() : 0};
  }

 private:
  using Event = std::pair<Nanos, uint32_t>;

  uint64_t spare() const {
    return advisor::spare_pages(memory_, memory_ - kernel_.cached_pages(), staging_.page_shift);
  }

  bool is_large(const Transcript::Step& step) const {
    const auto file = files_.find(file_of(step.first));
    return file != files_.end() && file->second.is_large;
  }

  ReadPath::OpenFile& open(PageId page) {
    const FileId id = file_of(page);
    const auto [file, is_new] = open_files_.try_emplace(id);
    if (is_new) {
      const auto facts = files_.find(id);
      const uint64_t pages = facts == files_.end() ? kPagesPerFile - 1 : facts->second.pages;
      file->second = {.extent = {page_id(id, 0), page_id(id, pages - 1)}, .random = facts == files_.end()};
    }
    return file->second;
  }

  PageId place_of(PageId page) const {
    const auto file = files_.find(file_of(page));
    return file != files_.end() && file->second.place ? *file->second.place + index_of(page) : page;
  }

  void will_need(PageRun pages) {
    const uint64_t longest = std::min<uint64_t>(advisor::kLargestRead >> staging_.page_shift, memory_ / 4);
    for (PageId page = pages.first; page < pages.end(); page += longest)
      kernel_.will_need(open(page), {page, std::min(longest, pages.end() - page)});
  }

  /// Sends the reads that the kernel has started to the device, where neighbours merge.
  SimulatedScout::Fetched unplug(Nanos now, const SetupCost& cost) {
    SimulatedScout::Fetched fetched{.ends = now};
    double processor = 0;
    for (size_t i = 0; i < plugged_.size();) {
      PageRun merged{place_of(plugged_[i].first), 0};
      size_t parts = 0;
      for (; i < plugged_.size() && place_of(plugged_[i].first) == merged.end() &&
             (parts == 0 || merged.count < advisor::kLongestFetch);
           ++i, ++parts)
        merged.count += plugged_[i].count;
      fetched.ends = start_read(merged, now);
      ends_.insert(ends_.end(), parts, fetched.ends);
      fetched.pages += merged.count;
      processor += static_cast<double>(parts) * cost.read + static_cast<double>(merged.count) * cost.page;
    }
    plugged_.clear();
    for (; !ends_.empty() && ends_.front() < now; ++ended_) ends_.pop_front();
    fetched.processor = static_cast<Nanos>(processor);
    return fetched;
  }

  Nanos start_read(PageRun place, Nanos now) {
    ++effort_.device_reads;
    effort_.device_pages += place.count;
    return device_.start(now, place);
  }

  SimulatedScout::Fetched fetch_ahead(std::span<const PageRun> runs, Nanos now) {
    for (const PageRun& run : runs) will_need(run);
    const SimulatedScout::Fetched fetched = unplug(now, staging_.prefetch);
    effort_.background += fetched.processor;
    return fetched;
  }

  void advance_to(Nanos time) {
    while (steering_ && steering_->next_poll() <= time) {
      const Nanos poll = steering_->next_poll();
      scout_.advance_to(poll);
      steering_->poll();
      effort_.background += unplug(poll, staging_.prefetch).processor;
    }
    scout_.advance_to(time);
    if (staging_.foresight == nullptr) return;
    for (const auto& pieces = staging_.foresight->pieces;
         next_piece_ < pieces.size() && pieces[next_piece_].from_step <= done_; ++next_piece_)
      scout_.add_known(pieces[next_piece_].runs, time);
  }

  void schedule(uint32_t index, Nanos time) {
    Lane& lane = lanes_[index];
    if (lane.next == lane.steps.size()) return;
    const Transcript::Step& step = transcript_.steps()[lane.steps[lane.next]];
    if (const uint32_t before = std::exchange(lane.thread, step.thread); before != step.thread) {
      const auto& threads = transcript_.threads();
      time += threads[step.thread].began - (before == UINT32_MAX ? 0 : threads[before].ended);
    }
    effort_.work += step.work;
    events_.emplace(time + step.work + step.pause * kMicrosecond, index);
  }

  /// Returns the last of the device's reads that the step needs.
  ReadId read(const Transcript::Step& step) {
    const PageRun pages = step.pages();
    ReadPath::OpenFile& file = open(step.first);
    const bool missed = overlap(pages, step.ahead()).count > 0;
    const bool misses = pages.count > 0 && !(kernel_.holds(pages.first) && kernel_.holds(pages.end() - 1));
    const bool reads_ahead = !file.random || step.kind > Transcript::Step::Kind::pread;
    if (reads_ahead && (misses || !missed)) will_need(step.ahead());
    // A fault that fetched nothing was on a page from before the watch.
    if (pages.count == 0 || (step.kind == Transcript::Step::Kind::fault && step.ahead_count == 0 && misses))
      return 0;
    ReadId last = 0;
    for (kernel_.begin(file, pages); kernel_.has_pages_left();) last = std::max(last, kernel_.read_page());
    kernel_.end(/*was_read=*/true, /*ends_mid_page=*/false);
    return last;
  }

  /// Returns when it ends.
  Nanos start_step(Lane& lane, Nanos now) {
    const Transcript::Step& step = transcript_.steps()[lane.steps[lane.next++]];
    const PageRun pages = step.pages();
    if (step.kind == Transcript::Step::Kind::direct && !staging_.caches_direct) {
      const Nanos ends = start_read({place_of(pages.first), pages.count}, now);
      effort_.sleep += ends - now;
      return ends;
    }
    const ReadId last = read(step);
    const SimulatedScout::Fetched fetched = unplug(now, staging_.demand);
    const Nanos sleep = last > ended_ ? std::max<Nanos>(ends_[last - ended_ - 1] - now, 0) : 0;
    effort_.setup += fetched.processor;
    effort_.sleep += sleep;
    const Nanos ends = now + fetched.processor + sleep;
    if (pages.count == 0 || step.is_lookup()) return ends;

    // A mapping's faults come a window apart.
    const bool goes_on =
        pages.first - lane.run.first <=
        lane.run.count + (step.kind == Transcript::Step::Kind::fault ? advisor::kLongestFetch : 0);
    lane.run =
        goes_on ? PageRun{lane.run.first, std::max(lane.run.end(), pages.end()) - lane.run.first} : pages;
    scout_.on_read(pages, fetched.pages, lane.run.count, now);
    // The shim sees neither faults nor stdio, and only a pread is known not to come from stdio.
    if (staging_.feed == Feed::probes ||
        (staging_.feed == Feed::shim && step.kind == Transcript::Step::Kind::pread && is_large(step) &&
         lane.run.count <= advisor::kScanPages)) {
      lane.read = {.pages = {pages.first, std::min(pages.count, advisor::kLargestRequest)},
                   .thread = step.thread,
                   .started = now,
                   .ended = ends,
                   .waited = sleep > 0,
                   .fetched = static_cast<uint32_t>(fetched.pages)};
    }
    return ends;
  }

  /// Returns the time that the thread then spends on pagecast.
  Nanos end_step(Lane& lane, Nanos now) {
    const auto read = std::exchange(lane.read, {});
    if (!read || !steering_) return 0;
    const Nanos calls = steering_->on_read(*read);
    const Nanos spent = std::max(calls, unplug(now, staging_.prefetch).processor);
    effort_.setup += spent;
    return spent;
  }

  const Transcript& transcript_;
  const KnownFiles& files_;
  const Staging& staging_;
  uint32_t memory_;
  CacheCounts counts_;
  DeviceQueue device_;
  ReadPath kernel_;
  SimulatedScout scout_;
  std::optional<SteeredKernel> steering_;
  std::unordered_map<FileId, ReadPath::OpenFile> open_files_;
  std::vector<Lane> lanes_;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
  std::vector<PageRun> plugged_;
  std::deque<Nanos> ends_;  // of the reads after the first `ended_`
  ReadId ended_ = 0;
  size_t done_ = 0;  // steps
  size_t next_piece_ = 0;
  Effort effort_;
};

}  // namespace

Rehearsal rehearse(const Transcript& transcript, const KnownFiles& files, const Staging& staging) {
  return Stage(transcript, files, staging).run();
}

}  // namespace pagecast
