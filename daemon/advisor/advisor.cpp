#include "advisor/advisor.hpp"

#include <algorithm>

#include "advisor/stream_predictor.hpp"
#include "base/units.hpp"

namespace pagecast::advisor {
namespace {

constexpr size_t kThreads = 1024;
constexpr size_t kFiles = 4096;
/// Further ones share a scheduler.
constexpr size_t kDevices = 64;
/// Readahead may have covered a read near one of so many stalls.
constexpr uint32_t kRecentStalls = 64;

}  // namespace

Advisor::Advisor(const Options& options)
    : options_(options),
      recent_(static_cast<uint32_t>(std::clamp<uint64_t>(options.memory_pages / 4, 1, kRecentPages))),
      stalled_regions_(kRecentStalls),
      threads_(kThreads),
      files_(kFiles) {
  if (options.predicts_streams)
    add_predictor(make_stream_predictor(options.memory_pages << options.page_shift, recent_));
}

void Advisor::set_memory(uint64_t capacity, uint64_t free, bool is_limited) {
  options_.memory_pages = capacity;
  memory_is_short_ = free < capacity / 4;
  for (auto& [id, device] : devices_) device.scheduler.meter().set_memory_is_short(memory_is_short_);
  if (!eviction_ && options_.evicts && (is_limited || free < capacity / 2)) {
    eviction_.emplace(capacity, options_.sees_insertions);
    eviction_->set_sees_hits(sees_hits_);
  }
  if (eviction_) eviction_->set_capacity(capacity);
}

void Advisor::set_sees_hits(bool sees) {
  sees_hits_ = sees;
  if (eviction_) eviction_->set_sees_hits(sees);
}

void Advisor::on_device_counters(DeviceId id, Nanos now, uint64_t reads, uint64_t pages) {
  Device& device = device_for(id);
  device.scheduler.meter().set_neighbours(device.neighbours.on_counters(now, reads, pages));
}

Advisor::Device& Advisor::device_for(DeviceId id) {
  if (const auto known = devices_.find(id); known != devices_.end()) return known->second;
  if (devices_.size() == kDevices) return devices_.rbegin()->second;
  Device& device = devices_[id];
  device.scheduler.meter().set_memory_is_short(memory_is_short_);
  return device;
}

Advisor::File& Advisor::file_for(const Read& read) {
  const FileId id = file_of(read.pages.first);
  File& file = files_[id % kFiles];
  if (file.id != id) {
    if (file.readahead.is_off()) settings_.push_back({file.id, file.process, true});
    footprint_ -= file.pages;
    file = {.id = id};
  }
  const uint64_t pages = std::max(file.pages, index_of(read.pages.first) + read.pages.count);
  footprint_ += pages - std::exchange(file.pages, pages);
  // The setting belongs to a descriptor, so each process must be told.
  if (std::exchange(file.process, read.process) != read.process && file.readahead.is_off())
    settings_.push_back({id, read.process, false});
  return file;
}

/// Returns how many pages of its forward run came before the read.
uint64_t Advisor::extend_run(Thread& thread, PageRun pages) {
  auto* run = std::ranges::find_if(thread.runs, [&](PageRun each) {
    return each.count > 0 && pages.first + 1 - each.end() <= 1 + kSkipWithinARun;
  });
  // A long run keeps its place among reads that start none.
  if (run == thread.runs.end()) {
    run = std::min_element(thread.runs.rbegin(), thread.runs.rend() - 1,
                           [](PageRun one, PageRun other) { return one.count < other.count; })
              .base() -
          1;
    for (PageRun& each : thread.runs) each = {each.first + each.count / 16, each.count - each.count / 16};
    *run = {pages.first, 0};
  }
  const uint64_t before = pages.first - run->first;
  run->count = pages.end() - run->first;
  std::rotate(thread.runs.begin(), run, run + 1);
  return before;
}

Advisor::Outcome Advisor::on_read(const Read& read, Uses uses) {
  if (read.pages.count == 0 || read.pages.count > kPagesPerFile - index_of(read.pages.first))
    return Outcome::unforeseen;
  Thread& thread = threads_[read.thread % kThreads];
  thread.pauses = read.started - std::exchange(thread.last_ended, read.ended) > kFeedDelay / 2;
  const uint64_t run = extend_run(thread, read.pages);
  if (eviction_ && uses.evicts) eviction_->on_read(read, run);
  Device& device = device_for(read.device);
  if (read.fetched > 0) device.neighbours.on_own(1, read.fetched);
  if (read.fetched > 0 && (run > 0 || !read.waited)) device.scheduler.on_readahead(read);
  if (run == 0) thread.scan_share *= 0.75F;
  if (run < kScanPages && run + read.pages.count >= kScanPages) thread.scan_share += 0.25F;
  if ((run >= kScanPages && !awaits(read.pages.first)) || read.pages.count > kLargestRequest) {
    if (File& file = file_for(read); run > 0 && file.readahead.on_scan())
      settings_.push_back({file.id, read.process, true});
    return Outcome::scan;
  }
  if (is_repeated(read)) return Outcome::repeated;

  const Outcome outcome = look_up(read);
  if (outcome != Outcome::unforeseen) thread.stalls_since_help = 0;
  if (outcome != Outcome::foreseen && read.stalled()) {
    // A read that goes on with a run may have waited only for the end of the kernel's readahead.
    if (run == 0) device.scheduler.on_stall(read);
    if (eviction_) eviction_->set_miss_time(device.scheduler.meter().latency());
    if (++thread.stalls_since_help > kStallsToSwitch && read.thread != device.advised_thread)
      device.scheduler.meter().on_bystander(read.ended);
  }
  judge_readahead(read, outcome, run > 0, device.scheduler.meter());
  recent_.add(read.pages);
  clock_ += read.pages.count;
  ledger_.settle(clock_, read.ended, [this](const Ledger::Guess& guess) { settle(guess); });
  for (Trust& trust : thread.trust) trust.on_read();
  if (uses.prefetches) predict(read, outcome, run > 0, thread);
  return outcome;
}

bool Advisor::is_repeated(const Read& read) {
  constexpr uint32_t kMostUnexpectedStalls = 16;
  if (!was_read_lately(read.pages)) return false;
  // Stalls on pages that were read lately show that the kernel has let even those go.
  const bool stalled = read.stalled();
  unexpected_stalls_ = stalled ? unexpected_stalls_ + 1 : 0;
  if (unexpected_stalls_ == kMostUnexpectedStalls) {
    recent_.clear();
    unexpected_stalls_ = 0;
  }
  if (!stalled) recent_.add(read.pages);
  return !stalled;
}

Advisor::Outcome Advisor::look_up(const Read& read) {
  Outcome outcome = Outcome::unforeseen;
  for (PageId page = read.pages.first; page != read.pages.end() && !ledger_.empty(); ++page) {
    Ledger::Guess* guess = ledger_.take(page);
    if (guess == nullptr) continue;
    if (!std::exchange(guess->reached, true)) {
      if (guess->serial == 0) guess->scheduler->cancel(guess->pages.first);
      guess->came_true = guess->serial != 0 && guess->scheduler->on_use(guess->serial, read);
    }
    counts_.used_pages += guess->came_true ? 1 : 0;
    outcome = std::max(outcome, guess->came_true ? Outcome::foreseen : Outcome::late);
  }
  return outcome;
}

void Advisor::settle(const Ledger::Guess& guess) {
  if (guess.serial != 0) {
    // One that was right but late has cost the device nothing.
    if (guess.came_true || !guess.reached) guess.trust->on_outcome(guess.chance, guess.came_true);
  } else if (!guess.reached) {
    guess.scheduler->cancel(guess.pages.first);
  }
}

void Advisor::judge_readahead(const Read& read, Outcome outcome, bool continues, const DeviceMeter& meter) {
  const PageId region = read.pages.first / kLongestFetch;
  const bool unaided = outcome != Outcome::foreseen;
  const bool is_near =
      unaided && (stalled_regions_.contains(region) || stalled_regions_.contains(region - 1));
  const bool stalled = unaided && read.stalled();
  if (stalled || is_near) stalled_regions_.add({region, 1});
  const double extra =
      static_cast<double>(read.fetched) - static_cast<double>(stalled ? read.pages.count : 0);
  File& file = file_for(read);
  if (extra > 0 || file.readahead.is_off()) {
    file.bare_stalls = 0;
  } else if (stalled && continues && file.has_readahead()) {
    ++file.bare_stalls;
  }
  if (!std::exchange(file.saw_hits, sees_hits_) && sees_hits_) file.readahead.start_trial();
  const bool may_turn_off = sees_hits_ && outgrows_memory();
  if (file.readahead.weigh({stalled, is_near, extra, meter.page_delay()}, may_turn_off))
    settings_.push_back({file.id, read.process, !file.readahead.is_off()});
}

bool Advisor::doubts_readahead(FileId file) const {
  return files_[file % kFiles].id == file && files_[file % kFiles].readahead.is_in_doubt() &&
         outgrows_memory();
}

std::vector<PageRun> Advisor::expected_in(PageRun window) {
  std::vector<std::pair<uint64_t, PageId>> awaited;
  for (PageId page = window.first; page < window.end() && !ledger_.empty(); ++page) {
    if (const Ledger::Guess* guess = ledger_.find(page); guess != nullptr && guess->serial != 0)
      awaited.emplace_back(ledger_.number_of(page), page);
  }
  // The fault does not say which page it was for. It is taken to be the one that was expected first; and
  // those expected straight after it will cause no fault of their own.
  std::ranges::sort(awaited);
  std::vector<PageRun> reads;
  for (size_t index = 0; index < awaited.size(); ++index) {
    const auto [number, page] = awaited[index];
    const uint64_t step = index == 0 ? 1 : number - awaited[index - 1].first;
    if (step > 1) break;
    if (step == 0 && reads.back().end() == page) {
      ++reads.back().count;
    } else {
      reads.push_back({page, 1});
    }
  }
  return reads;
}

uint32_t Advisor::lead_for(const Read& read, Device& device) const {
  device.lead.observe(read.ended, clock_, device.scheduler.meter().horizon());
  const uint64_t most = std::min(options_.memory_pages / 8, kMostRequestsAhead * read.pages.count);
  return static_cast<uint32_t>(std::min(
      device.lead.pages() + kLeastWindow * static_cast<double>(read.pages.count), static_cast<double>(most)));
}

Terms Advisor::terms_for(const Read& read) {
  Device& device = device_for(read.device);
  const DeviceMeter& meter = device.scheduler.meter();
  Terms terms{.clock = clock_,
              .lead = lead_for(read, device),
              .least_chance = static_cast<float>(meter.price()),
              .page_cost = static_cast<float>(meter.page_cost())};
  std::ranges::transform(threads_[read.thread % kThreads].trust, terms.trust.begin(), &Trust::value);
  return terms;
}

void Advisor::predict(const Read& read, Outcome outcome, bool continues, Thread& thread) {
  Terms terms = terms_for(read);
  terms.was_resident = !read.stalled() && outcome == Outcome::unforeseen;
  // Advice within a forward run would only upset the kernel's readahead.
  if (file_for(read).has_readahead()) {
    terms.trust[static_cast<size_t>(Basis::forward)] = 0;
    if (continues) terms.trust[static_cast<size_t>(Basis::deltas)] = 0;
  }
  // Advice for the start of a scan upsets readahead, and where reads do not overlap it adds two seeks.
  const bool stays_in_file = file_of(thread.runs[1].first) == file_of(read.pages.first);
  if (thread.scan_share > 0.5F && (stays_in_file || terms.least_chance > kFirstPrice)) terms.trust = {};
  offers_.clear();
  for (const auto& predictor : predictors_) predictor->on_read(read, terms, offers_);
  for (const Offer& each : offers_) offer(each, read);
}

void Advisor::offer(const Offer& offer, const Read& read) {
  Thread& thread = threads_[read.thread % kThreads];
  Device& device = device_for(read.device);
  // A stream may run off either end of its file.
  if (offer.pages.count > kPagesPerFile - index_of(offer.pages.first)) return;
  Trust& trust = thread.trust[static_cast<size_t>(offer.basis)];
  const Nanos horizon = device.scheduler.meter().horizon();
  const auto is_wanted = [&](PageId page) {
    return !recent_.contains(page) && !awaits(page) && !(eviction_ && eviction_->holds({page, 1}));
  };
  for (PageRun piece{offer.pages.first, 0}; piece.end() < offer.pages.end();) {
    piece = {piece.end(), 0};
    while (piece.end() < offer.pages.end() && piece.count < kLongestFetch && is_wanted(piece.end()))
      ++piece.count;
    if (piece.count == 0) {
      piece.count = 1;
      continue;
    }
    const uint64_t distance =
        offer.distance +
        (offer.basis == Basis::backward ? offer.pages.end() - piece.end() : piece.first - offer.pages.first);
    ledger_.add({.pages = piece,
                 .chance = std::min(offer.chance / trust.value(), 1.F),
                 .trust = &trust,
                 .scheduler = &device.scheduler,
                 .expires = clock_ +
                            2 * (distance + offer.pages.count + static_cast<uint64_t>(device.lead.pages())) +
                            kScanPages,
                 // Other threads may run far ahead while this one waits.
                 .expires_at = read.ended + 4 * horizon});
    // A reader that does not pause has begun its next read already.
    if (distance > 0 || thread.pauses || offer.pages.count > read.pages.count)
      device.scheduler.add(piece, clock_ + distance, read.process);
    device.advised_thread = read.thread;
  }
}

void Advisor::on_given(SourceId process, Nanos time) {
  for (auto& [id, device] : devices_) device.scheduler.on_given(process, time);
}

void Advisor::on_fetched(uint64_t advised_pages, uint64_t fetched_pages) {
  for (auto& [id, device] : devices_) {
    device.scheduler.meter().on_fetched(advised_pages, fetched_pages);
    device.neighbours.on_own(0, fetched_pages);
  }
}

void Advisor::advise(Nanos now, Advice& advice) {
  const size_t before = advice.fetches.size();
  for (auto& [id, device] : devices_) {
    const size_t earlier = advice.fetches.size();
    device.scheduler.release(
        now, !options_.advice_waits, advice.fetches,
        [this](PageId first, Scheduler::Serial serial) { ledger_.find(first)->serial = serial; });
    device.neighbours.on_own(
        static_cast<double>(advice.fetches.size() - earlier) * device.scheduler.meter().yield(), 0);
  }
  for (size_t index = before; index < advice.fetches.size(); ++index) {
    ++counts_.advised_reads;
    counts_.advised_pages += advice.fetches[index].pages.count;
  }
  advice.readahead.insert(advice.readahead.end(), settings_.begin(), settings_.end());
  settings_.clear();
}

bool Advisor::is_backed_up() const {
  return std::ranges::any_of(devices_, [](const auto& each) { return each.second.scheduler.is_backed_up(); });
}

bool Advisor::overflows() const {
  return std::ranges::any_of(predictors_, [](const auto& each) { return each->overflows(); });
}

void Advisor::for_each_device(const std::function<void(DeviceId, const DeviceMeter&)>& visit) const {
  for (const auto& [id, device] : devices_) visit(id, device.scheduler.meter());
}

}  // namespace pagecast::advisor
